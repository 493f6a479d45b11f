// The parts of a proxy, for each protocol: an origin, the client API that calls it, and a front with its own client.

import http from "node:http";
import { isNode, notBun13, since } from "./conditions.mjs";
import { get, openSession, serveHttp2 } from "./http2.mjs";

const serveHttp1 = (t, handler) => t.serveNode(handler);
const serveCompat = (t, handler) => serveHttp2(t, { request: handler });

const undici = (name, condition) => ({
  condition,
  serve: serveHttp1,
  async call(_, url, use, method = "GET") {
    const response = await (await import(name)).request(url, { method });
    use(response, response.statusCode, response.headers);
  },
});

/** `call(t, url, use)` calls `use(upstream, status, headers)` as soon as the response's head has come. */
export const upstreams = {
  "node:http": {
    condition: notBun13,
    serve: serveHttp1,
    call(_, url, use, method = "GET") {
      const request = http.request(url, { method }, (response) => use(response, response.statusCode, response.headers));
      request.on("error", () => {}).end();
    },
  },
  "node:http2": {
    condition: () => true,
    serve: serveCompat,
    call(t, url, use, method = "GET") {
      const { origin, pathname } = new URL(url);
      const stream = openSession(t, origin).request({ ":path": pathname, ":method": method });
      stream.on("response", (headers) => use(stream, headers[":status"], headers));
    },
  },
  "undici 6": undici("undici", isNode),
  "undici 8": undici("undici8", (runtime) => since("node", "22.19")(runtime) || since("bun", "1.4")(runtime)),
};

/** `fetch(t, url)` resolves with `{ status, headers, body, trailers, isCut }`. `open` gives the unread body. */
export const fronts = {
  "HTTP/1.1": {
    condition: notBun13,
    serve: serveHttp1,
    open: (_, url) => new Promise((resolve) => http.get(url, (response) => resolve(response.on("error", () => {})))),
    fetch: (_, url, { method = "GET", headers } = {}) =>
      new Promise((resolve) => {
        const request = http.request(url, { method, headers }, (response) => {
          let body = "";
          response.setEncoding("latin1").on("error", () => {});
          response.on("data", (chunk) => {
            body += chunk;
          });
          response.on("close", () => {
            const { statusCode: status, headers, trailers, complete } = response;
            resolve({ status, headers, body, trailers: { ...trailers }, isCut: !complete });
          });
        });
        request.on("error", () => resolve({ isCut: true })).end();
      }),
  },
  "HTTP/2": {
    condition: () => true,
    serve: serveCompat,
    open(t, url) {
      const stream = openSession(t, url).request();
      return new Promise((resolve) => stream.on("error", () => {}).on("response", () => resolve(stream)));
    },
    async fetch(t, url, { method = "GET", headers } = {}) {
      const { origin, pathname } = new URL(url);
      const result = await get(openSession(t, origin), pathname, { ":method": method, ...headers });
      return { ...result, isCut: Boolean(result.code) };
    },
  },
};

export function copyHead(response, status, headers) {
  response.statusCode = status;
  for (const [name, value] of Object.entries(headers)) if (!name.startsWith(":")) response.setHeader(name, value);
}

/** An origin's handler that streams `body` and ends with `trailers`. */
export const sending =
  (trailers, body = "body") =>
  (_, response) => {
    response.write(body);
    response.addTrailers(trailers);
    response.end();
  };

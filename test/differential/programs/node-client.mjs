// `http.request` and its relatives.

import http, { get } from "node:http";
import * as https from "node:https";
import { notBun13, only } from "../../harness/conditions.mjs";
import { certificate, closedPort, HOST, responseTo } from "../../harness/sockets.mjs";
import { gate, next, trail } from "../events.mjs";
import { shape } from "../portrait.mjs";

const TRACEPARENT = `00-${"a".repeat(32)}-${"b".repeat(16)}-01`;
const HALF = "HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\nhalf";

const HEADERS = {
  "no headers": undefined,
  "a frozen object": Object.freeze({ "X-Own": Object.freeze(["1", "2"]), Number: 5 }),
  "a flat array": Object.freeze(["Host", "example.test", "X-Own", "1", "X-Own", "2", "Content-Length", "4"]),
  "a hand-set traceparent": { A: "1", TraceParent: TRACEPARENT, Z: "2" },
  "baggage of its own": { Baggage: "user=1", "X-Own": "1" },
};

const sending = (headers) => async (t) => {
  const { url } = await t.serveRaw();
  const request = http.request(url, Object.freeze({ method: "POST", headers }));
  const events = trail(request, ["socket", "finish", "response"]);
  t.see("before", [shape(request), request.getHeaders(), request.headersSent]);
  const response = await responseTo(request.end("body"));
  t.see("after", [shape(request).keys, request.getHeaders(), events, headers]);
  t.see("response", [shape(response), response.rawHeaders, response.body, response.req === request]);
};

export default {
  ...Object.fromEntries(Object.entries(HEADERS).map(([name, headers]) => [`a POST with ${name}`, sending(headers)])),

  async "get works through each kind of import, and over TLS"(t) {
    const [plain, secure] = [await t.serveRaw(), await t.serveRaw(undefined, { secure: certificate })];
    t.see("named", (await responseTo(get(plain.url))).body);
    t.see("namespace", (await responseTo(https.get(secure.url, { ca: certificate.cert }))).body);
    await t.attempt("untrusted", () => responseTo(https.get(secure.url, { agent: false })));
  },

  async "headers can change until the head is sent"(t) {
    const request = http.request((await t.serveRaw()).url, { headers: { Gone: "1" } });
    await next(request, "socket");
    await t.attempt("change", () => request.setHeader("Late", "1").removeHeader("Gone"));
    t.see("body", (await responseTo(request.end())).body);
  },

  "an upload waits for 100 Continue": only(notBun13, async (t) => {
    const { url, server } = await t.serveRaw();
    server.on("connection", (socket) => socket.once("data", () => socket.write("HTTP/1.1 100 Continue\r\n\r\n")));
    const request = http.request(url, { method: "PUT", headers: { Expect: "100-continue", "Content-Length": 4 } });
    request.on("continue", () => request.end("body"));
    t.see("body", (await responseTo(request)).body);
  }),

  async "an agent reuses its socket, with the same listeners"(t) {
    const { url } = await t.serveRaw();
    const agent = new http.Agent({ keepAlive: true, maxSockets: 1 });
    t.after(() => agent.destroy());
    for (let count = 0; count < 12; count++) {
      const request = http.get(url, { agent });
      await responseTo(request);
      t.see("socket", [request.reusedSocket, shape(request.socket).listeners]);
    }
  },

  async "a response is left unread until the application reads it"(t) {
    const response = await next(http.get((await t.serveRaw()).url), "response");
    t.see("state", [response.readableFlowing, response.readableDidRead, shape(response).listeners]);
    t.see("body", await next(response, "data"));
  },

  async "invalid arguments are refused alike"(t) {
    const { url } = await t.serveRaw();
    const invalid = [{ headers: { "bad name": "1" } }, { headers: ["odd"] }, { method: "A B" }, { path: "/a b" }];
    for (const options of invalid) await t.attempt("request", () => responseTo(http.get(url, options)).then(() => 1));
  },

  async "a refused connection fails alike"(t) {
    const port = await closedPort();
    await t.attempt("get", () => responseTo(http.get({ host: HOST, port })));
  },

  async "a broken response fails alike"(t) {
    for (const answer of ["", "nonsense\r\n\r\n"]) {
      const { url } = await t.serveRaw((_, socket) => void socket.end(answer));
      await t.attempt("get", () => responseTo(http.get(url)));
    }
  },

  "a body cut short fails alike": only(notBun13, async (t) => {
    const { url } = await t.serveRaw((_, socket) => void socket.end(HALF));
    await t.attempt("get", () => responseTo(http.get(url)));
  }),

  "destroying or aborting a request gives the application's own error": only(notBun13, async (t) => {
    const own = new Error("own");
    for (const cancel of [(request) => request.destroy(own), (_, controller) => controller.abort(own)]) {
      const [arrived, controller] = [gate(), new AbortController()];
      const request = http.get((await t.serveRaw(() => arrived.open())).url, { signal: controller.signal });
      const failed = next(request, "error");
      await arrived;
      cancel(request, controller);
      t.see("error", [await failed, (await failed) === own]);
    }
  }),
};

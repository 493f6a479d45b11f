// HTTP/2 servers and clients on loopback. Nothing here loads tracehook.

import http2 from "node:http2";
import { certificate, listen } from "./sockets.mjs";

/** Starts a server whose sessions close with the scenario. `listeners` are by event. */
export function serveHttp2(t, listeners, { secure = false, ...options } = {}) {
  const server = secure ? http2.createSecureServer({ ...certificate, ...options }) : http2.createServer(options);
  for (const [event, listener] of Object.entries(listeners)) server.on(event, listener);
  return t.keep(listen(server, secure ? "https" : "http"));
}

export function openSession(t, url) {
  const session = http2.connect(url, url.startsWith("https") ? { ca: certificate.cert } : {}).on("error", () => {});
  t.after(() => session.destroy());
  return session;
}

/** Reads a client's stream until it closes, however that comes about. */
export function readStream(stream) {
  const result = { headers: undefined, trailers: {}, error: undefined };
  const chunks = [];
  stream.on("response", (headers) => Object.assign(result, { headers, status: headers[":status"] }));
  stream.on("trailers", (trailers) =>
    Object.assign(result, { trailers: Object.fromEntries(Object.entries(trailers)) }),
  );
  stream.on("error", (error) => Object.assign(result, { error }));
  stream.on("data", (chunk) => chunks.push(chunk));
  return new Promise((resolve) => {
    stream.on("close", () =>
      resolve({ ...result, body: Buffer.concat(chunks).toString("latin1"), code: stream.rstCode }),
    );
  });
}

export const get = (session, path = "/", headers = {}) => readStream(session.request({ ":path": path, ...headers }));

/** A "stream" listener that answers "ok". */
export function answerOk(stream) {
  stream.respond({ ":status": 200 });
  stream.end("ok");
}

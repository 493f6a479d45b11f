// An OTLP/gRPC collector on `node:http2`. It keeps each call, and does not decode it.

import http2 from "node:http2";
import { gunzipSync } from "node:zlib";
import { listen } from "./sockets.mjs";

/** `reply(call)` may give the trailers, and a `message`. `secure` has the options of a TLS server. */
export async function startGrpcCollector(reply = () => undefined, secure = undefined) {
  const calls = [];
  const server = secure ? http2.createSecureServer(secure) : http2.createServer();
  server.on("stream", async (stream, headers) => {
    const body = Buffer.concat(
      await stream
        .on("error", () => {})
        .toArray()
        .catch(() => []),
    );
    const message = body[0] === 1 ? gunzipSync(body.subarray(5)) : body.subarray(5);
    const call = { headers, message, at: performance.now() };
    calls.push(call);
    const { message: answer = Buffer.alloc(0), ...trailers } = (await reply(call)) ?? {};
    if (stream.destroyed) return;
    stream.respond({ ":status": 200, "content-type": "application/grpc" }, { waitForTrailers: true });
    stream.on("wantTrailers", () => stream.sendTrailers({ "grpc-status": 0, ...trailers }));
    stream.end(Buffer.concat([Buffer.from([0, 0, 0, 0, answer.length]), answer]));
  });
  return { ...(await listen(server, secure ? "https" : "http")), calls };
}

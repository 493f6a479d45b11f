// What hooks see of `node:http2` servers, with streams and with the compatibility API.

import assert from "node:assert/strict";
import { once } from "node:events";
import { openSync, readFileSync } from "node:fs";
import http2 from "node:http2";
import https from "node:https";
import { fileURLToPath } from "node:url";
import { InstrumentKind, tracing } from "../../index.mjs";
import { notBun13, only } from "../harness/conditions.mjs";
import { answerOk, get, openSession, readStream, serveHttp2 } from "../harness/http2.mjs";
import { injecting } from "../harness/recorder.mjs";
import { certificate, HOST, responseTo, sleep, until } from "../harness/sockets.mjs";

const { HTTP } = InstrumentKind;
const ignore = () => {};
const outcome = ({ end, error }) => (end ? end["http.response.status_code"] : error["error.type"]);

export default {
  async "each API counts a request once, in cleartext and over TLS"(t) {
    const seen = t.record(HTTP, injecting({ "x-id": "ours" }));
    const apis = [
      { stream: answerOk },
      { request: (_, response) => response.writeHead(200, Object.freeze({ "X-Id": "app" })).end("ok") },
      { session: (session) => session.on("stream", answerOk) },
    ];
    const urls = [];
    for (const listeners of apis) {
      for (const secure of [false, true]) {
        const { url } = await serveHttp2(t, listeners, { secure });
        const { headers, body } = await get(openSession(t, url), "/a?b=1");
        assert.deepEqual([headers["x-id"], body], ["ours", "ok"]);
        urls.push([`${url}/a?b=1`, 200, 2]);
      }
    }
    const facts = (each) => [each.start["url.full"], outcome(each), each.end["http.response.body.size"]];
    assert.deepEqual((await seen.settled(6)).map(facts), urls);
  },

  async "withOperationContext wraps a handler once"(t) {
    let depth = 0;
    t.record(HTTP, {
      withOperationContext(_, run) {
        depth++;
        run();
        depth--;
      },
    });
    const { url } = await serveHttp2(t, { request: (_, response) => response.end(String(depth)) });
    assert.equal((await get(openSession(t, url))).body, "1");
  },

  async "a server and a session from before the attach are observed, with no listener added"(t) {
    const listeners = [];
    const { url } = await serveHttp2(t, {
      stream(stream) {
        listeners.push([stream, stream.session].map((each) => each.eventNames().map((e) => each.listenerCount(e))));
        answerOk(stream);
      },
    });
    const session = openSession(t, url);
    await get(session);
    const seen = t.record(HTTP);
    await get(session);
    assert.equal(outcome(await seen.one()), 200);
    assert.deepEqual(listeners[1], listeners[0]);
  },

  "allowHTTP1 counts both protocols once, with Express routes": only(notBun13, async (t) => {
    const { default: express } = await import("express");
    const seen = t.record(HTTP, injecting({ "x-id": "1" }));
    const apps = [express(), express()].map((app) => app.get("/users/:id", (_, response) => response.end("ok")));
    apps[1].request = Object.create(http2.Http2ServerRequest.prototype, { app: { value: apps[1] } });
    apps[1].response = Object.create(http2.Http2ServerResponse.prototype);
    const request = (request, response) => apps[request.httpVersionMajor - 1](request, response);
    const { url } = await serveHttp2(t, { request }, { secure: true, allowHTTP1: true });
    const old = await responseTo(https.get(`${url}/users/1`, { ca: certificate.cert, ALPNProtocols: ["http/1.1"] }));
    assert.deepEqual([old.headers["x-id"], (await get(openSession(t, url), "/users/2")).headers["x-id"]], ["1", "1"]);
    for (const { end } of await seen.settled(2)) assert.equal(end["http.route"], "/users/:id");
  }),

  async "a span has its parent, its protocol, its peer and its Fastify route"(t) {
    const { finished } = await t.trace({ ignoreOutgoing: () => true });
    const app = (await import("fastify")).default({ http2: true, forceCloseConnections: true });
    app.get("/users/:id", async () => "ok");
    const url = await app.listen({ port: 0, host: HOST });
    t.after(() => void app.close());
    await get(openSession(t, url), "/users/7", { traceparent: `00-${"a".repeat(32)}-${"b".repeat(16)}-01` });
    const [{ name, parentSpanId, attributes }] = await finished(1);
    assert.deepEqual(
      [name, parentSpanId, attributes["network.protocol.version"], attributes["network.peer.address"]],
      ["GET /users/:id", "b".repeat(16), "2", HOST],
    );
  },

  async "streams of one session keep their own contexts"(t) {
    await t.trace({ ignoreOutgoing: () => true });
    const echoTrace = (body, reply) => {
      const seen = new Set([tracing.current().traceId]);
      body.on("data", () => seen.add(tracing.current()?.traceId));
      body.on("end", () => reply([...seen.add(tracing.current()?.traceId)].join()));
    };
    const core = (stream) =>
      echoTrace(stream, (text) => {
        stream.respond();
        stream.end(text);
      });
    for (const api of [
      { stream: core },
      { request: (request, response) => echoTrace(request, (s) => response.end(s)) },
    ]) {
      const session = openSession(t, (await serveHttp2(t, api)).url);
      const ids = ["1", "2", "3"].map((digit) => digit.repeat(32));
      const streams = ids.map((id) =>
        session.request({ ":method": "POST", traceparent: `00-${id}-${"b".repeat(16)}-01` }),
      );
      const replies = Promise.all(streams.map(readStream));
      await sleep(30);
      for (const stream of streams.toReversed()) stream.end("body");
      assert.deepEqual(
        (await replies).map(({ body }) => body),
        ids,
      );
    }
  },

  async "named trailers are captured, and streamed bytes counted"(t) {
    const seen = t.record(HTTP, { captureAttributes: { responseTrailers: ["x-sum"] } });
    const { url } = await serveHttp2(t, {
      async request(_, response) {
        response.write("é");
        response.write("00ff", "hex");
        await sleep(10);
        response.addTrailers({ "X-Sum": "1", "x-other": "2" });
        response.end(new Uint8Array(300_000));
      },
    });
    assert.deepEqual((await get(openSession(t, url))).trailers, { "x-sum": "1", "x-other": "2" });
    const { end } = await seen.one();
    const trailers = Object.entries(end).filter(([key]) => key.includes("trailer"));
    assert.deepEqual([trailers, end["http.response.body.size"]], [[["http.response.trailer.x-sum", "1"]], 300_004]);
  },

  async "responses without a body end"(t) {
    const seen = t.record(HTTP);
    const request = async ({ url }, response) => {
      await sleep(5);
      response.statusCode = Number(url.slice(1));
      response.end();
    };
    const session = openSession(t, (await serveHttp2(t, { request })).url);
    for (const status of [200, 204, 304]) await get(session, `/${status}`);
    await get(session, "/201", { ":method": "HEAD" });
    assert.deepEqual((await seen.settled(4)).map(outcome), [200, 204, 304, 201]);
  },

  async "a file gets the injected header and its size, and a missing one its error's status"(t) {
    const seen = t.record(HTTP, injecting({ "x-id": "1" }));
    const file = fileURLToPath(import.meta.url);
    const { url } = await serveHttp2(t, {
      stream(stream, { ":path": path }) {
        const onError = () => stream.respond({ ":status": 404 }, { endStream: true });
        if (path === "/fd") stream.respondWithFD(openSync(file), { "content-length": readFileSync(file).length });
        else stream.respondWithFile(path === "/file" ? file : `${file}.missing`, {}, { onError });
      },
    });
    const session = openSession(t, url);
    for (const path of ["/file", "/fd", "/missing"]) assert.equal((await get(session, path)).headers["x-id"], "1");
    const { length } = readFileSync(file);
    const facts = (await seen.settled(3)).flatMap((each) => [outcome(each), each.end?.["http.response.body.size"]]);
    assert.deepEqual(facts, [200, length, 200, length, 404, 0]);
  },

  async "a reset before or during the response is an abort"(t) {
    const seen = t.record(HTTP);
    const { url } = await serveHttp2(t, {
      stream(stream, { ":path": path }) {
        stream.on("error", ignore);
        if (path === "/early") return;
        stream.respond();
        stream.write("a");
      },
    });
    const session = openSession(t, url);
    const streams = ["/early", "/late"].map((path) => session.request({ ":path": path }).on("error", ignore));
    await until(() => seen.operations[1]?.progress);
    for (const stream of streams) stream.close(http2.constants.NGHTTP2_CANCEL);
    const facts = (await seen.settled(2)).flatMap((each) => [outcome(each), each.error["http.response.status_code"]]);
    assert.deepEqual(facts, ["AbortError", undefined, "AbortError", 200]);
  },

  "a reset while an ended response is still leaving is an abort": only(notBun13, async (t) => {
    const seen = t.record(HTTP);
    const body = Buffer.alloc(32 << 20);
    const stream = (stream) => {
      stream.on("error", ignore).respond();
      stream.end(body);
    };
    for (const api of [{ stream }, { request: (_, response) => response.end(body) }]) {
      const request = openSession(t, (await serveHttp2(t, api)).url).request();
      await once(request.on("error", ignore), "response");
      request.close(http2.constants.NGHTTP2_CANCEL);
    }
    assert.deepEqual((await seen.settled(2)).map(outcome), ["AbortError", "AbortError"]);
  }),

  async "a handler that destroys its session and then ends its stream gets one error"(t) {
    const seen = t.record(HTTP);
    const { url } = await serveHttp2(t, {
      stream(stream) {
        stream.on("error", ignore).respond();
        stream.session.destroy();
        stream.end();
      },
    });
    await get(openSession(t, url));
    assert.equal(outcome(await seen.one()), "AbortError");
  },

  async "a stream destroyed with an error, and a client that vanishes, are told apart"(t) {
    const seen = t.record(HTTP);
    const { url } = await serveHttp2(t, {
      stream(stream, { ":path": path }) {
        stream.on("error", ignore);
        if (path === "/fail") stream.destroy(new Error("boom"));
      },
    });
    const session = openSession(t, url);
    await get(session, "/fail");
    void get(session, "/hang");
    await until(() => seen.operations.length === 2);
    session.destroy();
    assert.deepEqual((await seen.settled(2)).map(outcome), ["InternalError", "AbortError"]);
  },

  async "a stream that outlives a graceful close ends normally"(t) {
    const seen = t.record(HTTP);
    const { url } = await serveHttp2(t, {
      stream(stream) {
        stream.session.close();
        setTimeout(answerOk, 20, stream);
      },
    });
    assert.equal((await get(openSession(t, url))).body, "ok");
    assert.equal(outcome(await seen.one()), 200);
  },

  async "a throwing handler is an error, and the application still gets its exception"(t) {
    const seen = t.record(HTTP);
    const thrown = new Error("boom");
    const stream = () => {
      throw thrown;
    };
    void get(openSession(t, (await serveHttp2(t, { stream })).url));
    assert.equal(outcome(await seen.one()), "InternalError");
    await until(() => t.uncaught.length > 0);
    assert.deepEqual(t.uncaught.splice(0), [thrown]);
  },
};

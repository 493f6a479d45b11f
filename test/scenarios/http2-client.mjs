// What hooks see of `node:http2` clients.

import assert from "node:assert/strict";
import { connect, constants, sensitiveHeaders } from "node:http2";
import { InstrumentKind, tracing } from "../../index.mjs";
import { notBun13, only, since } from "../harness/conditions.mjs";
import { answerOk, get, openSession, readStream, serveHttp2 } from "../harness/http2.mjs";
import { sending } from "../harness/proxies.mjs";
import { injecting } from "../harness/recorder.mjs";
import { closedPort, HOST, sleep, until } from "../harness/sockets.mjs";

const { Fetch } = InstrumentKind;
const ignore = () => {};
const outcome = ({ end, error }) => (end ? end["http.response.status_code"] : error["error.type"]);
const takesHeaderLists = (runtime) => since("node", "22.24")(runtime) || since("bun", "1.4")(runtime);

const echoHeaders = (request, response) => response.end(JSON.stringify(request.headers));

/** A server that starts each response and leaves it open. */
async function stalling(t) {
  const streams = [];
  const stream = (stream) => {
    streams.push(stream.on("error", ignore));
    stream.respond();
    stream.write("a");
  };
  return { ...(await serveHttp2(t, { stream })), streams };
}

export default {
  async "a session from before the first attach is observed"(t) {
    const { url } = await serveHttp2(t, { stream: answerOk });
    const session = openSession(t, url);
    await get(session);
    const seen = t.record(Fetch);
    await get(session, "/a");
    assert.equal((await seen.one()).start["url.full"], `${url}/a`);
  },

  async "a request on a connecting session has its URL and one injected header, and its object is unchanged"(t) {
    const seen = t.record(Fetch, injecting({ "x-id": "ours" }));
    for (const secure of [false, true]) {
      const { url } = await serveHttp2(t, { request: echoHeaders }, { secure });
      const given = Object.freeze({ ":path": "/a?b", "X-Id": "app", "x-own": "1", [sensitiveHeaders]: ["x-own"] });
      const { body } = await readStream(openSession(t, url).request(given));
      assert.deepEqual([JSON.parse(body)["x-id"], JSON.parse(body)["x-own"]], ["ours", "1"]);
      const { start, end } = (await seen.settled(secure ? 2 : 1)).at(-1);
      assert.deepEqual([start["url.full"], end["http.response.body.size"]], [`${url}/a?b`, body.length]);
    }
  },

  "headers given as a list are injected into": only(takesHeaderLists, async (t) => {
    t.record(Fetch, injecting({ "x-id": "ours" }));
    const session = openSession(t, (await serveHttp2(t, { request: echoHeaders })).url);
    const { body } = await readStream(session.request([":path", "/a", "X-Id", "app"]));
    assert.deepEqual([JSON.parse(body)[":path"], JSON.parse(body)["x-id"]], ["/a", "ours"]);
  }),

  async "named trailers are captured, even if nobody reads the body"(t) {
    const seen = t.record(Fetch, { captureAttributes: { responseTrailers: ["x-sum"] } });
    const session = openSession(t, (await serveHttp2(t, { request: sending({ "x-sum": "1" }) })).url);
    await get(session);
    session.request().on("error", ignore);
    for (const { end } of await seen.settled(2)) assert.equal(end["http.response.trailer.x-sum"], "1");
  },

  async "responses without a body end"(t) {
    const seen = t.record(Fetch);
    const request = ({ url }, response) => response.writeHead(Number(url.slice(1))).end();
    const session = openSession(t, (await serveHttp2(t, { request })).url);
    for (const status of [200, 204]) await get(session, `/${status}`);
    await get(session, "/201", { ":method": "HEAD" });
    assert.deepEqual((await seen.settled(3)).map(outcome), [200, 204, 201]);
  },

  async "calls that share a session stay in their callers' traces"(t) {
    const { finished } = await t.trace();
    const back = await serveHttp2(t, { request: (_, response) => setTimeout(() => response.end("ok"), 10) });
    let shared;
    const front = await serveHttp2(t, {
      request(_, response) {
        shared ??= openSession(t, back.url);
        const seen = new Set([tracing.current().traceId]);
        const stream = shared.request();
        for (const event of ["response", "data", "end"]) stream.on(event, () => seen.add(tracing.current()?.traceId));
        stream.on("end", () => response.end([...seen].join()));
      },
    });
    const session = openSession(t, front.url);
    const replies = await Promise.all([get(session), get(session)]);
    const spans = await finished(8);
    for (const { body } of replies) assert.equal(spans.filter(({ traceId }) => traceId === body).length, 4);
    assert.ok(spans.every(({ attributes }) => attributes["network.protocol.version"] === "2"));
  },

  async "closing, destroying or aborting a stream is an abort"(t) {
    const seen = t.record(Fetch);
    const session = openSession(t, (await stalling(t)).url);
    const controller = new AbortController();
    const streams = [{}, {}, { signal: controller.signal }].map((options) => session.request({}, options));
    for (const stream of streams) void readStream(stream);
    await until(() => seen.operations.every(({ progress }) => progress));
    streams[0].close(constants.NGHTTP2_CANCEL);
    streams[1].destroy();
    controller.abort();
    assert.deepEqual((await seen.settled(3)).map(outcome), ["AbortError", "AbortError", "AbortError"]);
  },

  async "a reset, a GOAWAY with an error and a lost connection are network errors"(t) {
    const seen = t.record(Fetch);
    const { url, streams, close } = await stalling(t);
    const breaks = [
      (stream) => stream.destroy(new Error("boom")),
      (stream) => stream.session.destroy(new Error("boom"), constants.NGHTTP2_INTERNAL_ERROR),
      () => close(),
    ];
    for (const [n, act] of breaks.entries()) {
      void get(openSession(t, url));
      await until(() => seen.operations[n].progress);
      act(streams[n]);
      assert.equal(outcome((await seen.settled(n + 1))[n]), "NetworkError", String(act));
    }
  },

  async "destroying a session ends each of its streams once"(t) {
    const seen = t.record(Fetch);
    const session = openSession(t, (await stalling(t)).url);
    const replies = [get(session), get(session)];
    await until(() => seen.operations.every(({ progress }) => progress));
    session.destroy();
    await Promise.all(replies);
    assert.deepEqual((await seen.settled(2)).map(outcome), ["NetworkError", "NetworkError"]);
  },

  "a graceful GOAWAY lets an open stream end": only(notBun13, async (t) => {
    const seen = t.record(Fetch);
    const { url, streams } = await stalling(t);
    const reply = get(openSession(t, url));
    await until(() => seen.operations[0].progress);
    streams[0].session.goaway();
    await sleep(20);
    streams[0].end("b");
    assert.deepEqual([(await reply).body, outcome(await seen.one())], ["ab", 200]);
  }),

  async "a refused connection is a network error"(t) {
    const seen = t.record(Fetch);
    void get(connect(`http://${HOST}:${await closedPort()}`).on("error", ignore));
    assert.equal(outcome(await seen.one()), "NetworkError");
  },

  async "a request that the runtime refuses throws as ever, and leaves nothing open"(t) {
    const session = openSession(t, (await serveHttp2(t, { stream: answerOk })).url);
    const refusals = () =>
      ["text", { ":bogus": "1" }].map((headers) => {
        try {
          return session.request(headers);
        } catch (error) {
          return `${error.code} ${error.message}`;
        }
      });
    const bare = refusals();
    const seen = t.record(Fetch, injecting({ "x-id": "1" }));
    assert.deepEqual(refusals(), bare);
    assert.equal(outcome(await seen.one()), "AbortError");
  },
};

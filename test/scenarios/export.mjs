// How spans leave: batching, retries and the account of what is lost.

import assert from "node:assert/strict";
import { tracing } from "../../index.mjs";
import { answer, startCollector } from "../harness/collector.mjs";
import { counts, exportSpans, makeSpans } from "../harness/exporting.mjs";
import { closedPort, exchange, HOST, sleep, until } from "../harness/sockets.mjs";

// These count requests, and the runtime's metrics would add some.
process.env.OTEL_NODE_DISABLED_INSTRUMENTATIONS = "runtime-node";

export default {
  async "requests are batched, compressed, labelled and sent on one connection"(t) {
    const sockets = new Set();
    const options = {
      compression: "gzip",
      headers: { authorization: "Basic x" },
      maxExportBatchSize: 10,
      maxConcurrentExports: 1,
    };
    const { requests, spans } = await t.trace(options, (_, socket) => void sockets.add(socket));
    await exportSpans(25);
    assert.deepEqual([spans.length, requests.length, sockets.size, counts()], [25, 3, 1, [25, 0, 0]]);
    const { firstLine, values } = requests[0];
    assert.deepEqual(
      [firstLine, values("content-encoding"), values("authorization")],
      ["POST /v1/traces HTTP/1.1", ["gzip"], ["Basic x"]],
    );
    assert.match(values("user-agent")[0], /^tracehook-otlp-exporter-javascript\/\d/);
  },

  async "a span leaves by itself, and then there is silence"(t) {
    const { requests } = await t.trace({ scheduleDelay: 30, protocol: "http/protobuf" });
    makeSpans(1);
    await until(() => requests.length);
    await sleep(200);
    assert.deepEqual(
      requests.map(({ values }) => [values("content-type"), values("traceparent")]),
      [[["application/x-protobuf"], []]],
    );
  },

  async "429, 502, 503, 504 and a hang-up are retried, after any Retry-After"(t) {
    const first = { 429: ["Retry-After: 2"], 502: [], 503: [], 504: [], hangup: [] };
    const runs = [];
    // Each start replaces the last, and a pipeline that is closing would not wait, so each run ends before the next.
    for (const [status, lines] of Object.entries(first)) {
      const { requests, spans } = await t.trace({}, (request, socket) => {
        if (request !== requests[0]) return undefined;
        return status === "hangup" ? socket.destroy() && null : answer(status, { lines });
      });
      await exportSpans(1);
      runs.push([
        spans.length,
        requests.length,
        requests[1].at - requests[0].at >= (lines.length ? 1990 : 790),
        ...counts(),
      ]);
    }
    assert.deepEqual(runs, Array(5).fill([1, 2, true, 1, 0, 0]));
  },

  async "other failures are not retried, and say why"(t) {
    for (const status of [400, 408, 500, 301]) {
      const { requests, url } = await t.trace({}, () => answer(status, { body: '{"message":"no\\u001b"}' }));
      await exportSpans(2);
      assert.deepEqual([requests.length, ...counts()], [1, 0, 2, 0]);
      assert.match(
        tracing.stats().lastError,
        new RegExp(`^Cannot export traces to ${url}/v1/traces: it answered ${status} .*no`),
      );
    }
  },

  async "a partial success counts the rejected spans, and is not retried"(t) {
    const body = '{"partialSuccess":{"rejectedSpans":"2","errorMessage":"too old"}}';
    const { requests } = await t.trace({}, () => answer(200, { body }));
    await exportSpans(5);
    assert.deepEqual([requests.length, ...counts()], [1, 3, 2, 0]);
    assert.match(tracing.stats().lastError, /too old/);
  },

  async "a stalled collector costs spans, not requests, and export resumes"(t) {
    let isStalled = true;
    const options = { maxQueueSize: 8, timeout: 400, scheduleDelay: 1 };
    const { spans, metrics } = await t.trace(options, () => (isStalled ? null : undefined));
    const { port } = await t.serveNode((_, response) => response.end("ok"));
    for (let n = 0; n < 40; n++) assert.equal((await exchange(port, "/")).body, "ok");
    await until(() => tracing.stats().dropped >= 32 && tracing.stats().queued <= 8);
    isStalled = false;
    await until(() => tracing.stats().queued === 0);
    await exchange(port, "/after");
    await until(() => spans.at(-1)?.attributes["url.path"] === "/after");
    await tracing.flush();
    assert.deepEqual(counts(), [spans.length, 41 - spans.length, 0]);
    assert.equal(metrics["http.server.request.duration"].points[0].count, "41");
  },

  async "the queue is bounded in bytes too"(t) {
    await t.trace({ maxQueueBytes: 50_000, timeout: 1500 }, () => null);
    makeSpans(100, { text: "a".repeat(10_000) });
    await until(() => tracing.stats().dropped >= 95);
    assert.deepEqual(counts(), [0, 95, 5]);
  },

  async "a collector that comes up late gets the span"(t) {
    const port = await closedPort();
    tracing.start({ endpoint: `http://${HOST}:${port}`, protocol: "http/json", scheduleDelay: 0 });
    t.after(tracing.shutdown);
    makeSpans(1);
    await until(() => tracing.stats().lastError);
    const { spans } = await t.keep(startCollector(undefined, { port }));
    await until(() => spans.length === 1);
  },

  async "a flush stops waiting for a collector that is down, and its spans still arrive"(t) {
    let isDown = true;
    const { spans } = await t.trace({ timeout: 200 }, () => (isDown ? answer(503) : undefined));
    await exportSpans(3);
    assert.deepEqual(counts(), [0, 0, 3]);
    isDown = false;
    await until(() => spans.length === 3);
  },

  async "a connection that hangs is given up for a new one, and Retry-After may outlast the timeout"(t) {
    const sockets = [];
    const replies = [null, answer(429, { lines: ["Retry-After: 2"] })];
    const { spans, requests } = await t.trace(
      { timeout: 300, scheduleDelay: 0 },
      (_, socket) => replies[sockets.push(socket) - 1],
    );
    makeSpans(1);
    await until(() => spans.length === 1, "the span", 10_000);
    assert.deepEqual([sockets[0] === sockets[1], requests[2].at - requests[1].at >= 1990], [false, true]);
  },

  async "a handshake that hangs has a shorter timeout of its own"(t) {
    const { port } = await t.serveRaw(() => null);
    tracing.start({ endpoint: `https://${HOST}:${port}`, timeout: 600, scheduleDelay: 0 });
    t.after(tracing.shutdown);
    makeSpans(1);
    assert.match(await until(() => tracing.stats().lastError), /no connection within 300 ms/);
  },

  async "a backlog leaves at full width from the start, but after a failure one request at a time at first"(t) {
    const held = [];
    const { spans } = await t.trace(
      { maxExportBatchSize: 1, maxConcurrentExports: 6 },
      (_, socket) => held.push(socket) && null,
    );
    const answerAll = async (count, status) => {
      await until(() => held.length >= count, `${count} requests`);
      await sleep(50);
      assert.equal(held.length, count);
      for (const socket of held.splice(0)) socket.write(answer(status));
    };
    makeSpans(19);
    await answerAll(6, 503);
    for (const count of [1, 2, 4, 6, 6]) await answerAll(count, 200);
    await until(() => tracing.stats().queued === 0);
    assert.deepEqual([counts(), spans], [[19, 0, 0], []]);
  },

  async "a request that always fails holds up no other"(t) {
    const { spans } = await t.trace({ maxExportBatchSize: 1, maxConcurrentExports: 1 }, ({ body }) =>
      body.includes("poison") ? answer(503) : undefined,
    );
    makeSpans(1, { poison: true });
    makeSpans(2);
    await until(() => spans.length === 2, "the others", 10_000);
  },

  async "a web page is no collector"(t) {
    await t.trace({}, () => answer(200, { body: "\n<html></html>" }));
    await exportSpans(1);
    assert.deepEqual([counts(), /web page/.test(tracing.stats().lastError)], [[0, 1, 0], true]);
  },

  async "a bad option throws, naming it, and the running tracer goes on"(t) {
    const { finished } = await t.trace();
    const cases = [
      [null, /options: must be an object/],
      [{ protocol: "thrift" }, /protocol: "thrift" is not one of http\/protobuf, http\/json, grpc/],
      [{ servicename: "a" }, /did you mean "serviceName"/],
      [{ sampler: () => true }, /sampler: must be a string/],
      [{ propagateTo: [/a/] }, /propagateTo: each item must be a string/],
      [{ propagateTo: ["http://a"] }, /propagateTo: "http:\/\/a" is not a host pattern/],
      [{ ignoreIncoming: [1] }, /ignoreIncoming: must be/],
      [{ captureHeaders: { request: ["cookie"] } }, /"cookie" is a blocked header/],
    ];
    for (const [options, message] of cases) assert.throws(() => tracing.start(options), { name: "TypeError", message });
    makeSpans(1);
    await finished(1);
  },
};

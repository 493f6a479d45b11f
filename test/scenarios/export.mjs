// How spans leave: protocols, batching, retries, TLS, proxies and the account of what is lost.

import assert from "node:assert/strict";
import net from "node:net";
import { fileURLToPath } from "node:url";
import { trace } from "@opentelemetry/api";
import { tracing } from "../../index.mjs";
import { answer, startCollector } from "../harness/collector.mjs";
import { isNode, only } from "../harness/conditions.mjs";
import { certificate, closedPort, exchange, HOST, sleep, until } from "../harness/sockets.mjs";

const fixture = (name) => fileURLToPath(new URL(`../fixtures/loopback-${name}.pem`, import.meta.url));
const counts = ({ exported, dropped, queued } = tracing.stats()) => [exported, dropped, queued];

function makeSpans(count, attributes) {
  for (let n = 0; n < count; n++) trace.getTracer("test").startSpan("span", { attributes }).end();
}

async function exportSpans(count, attributes) {
  makeSpans(count, attributes);
  await tracing.flush();
}

function setVariables(t, variables) {
  Object.assign(process.env, variables);
  t.after(() => {
    for (const name of Object.keys(variables)) process.env[name] = "";
  });
}

export default {
  async "requests are batched, compressed, labelled and sent on one connection"(t) {
    const sockets = new Set();
    const options = { compression: "gzip", headers: { authorization: "Basic x" }, maxExportBatchSize: 10 };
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

  async "TLS needs the authority that the settings name"(t) {
    const trusted = await t.trace({ certificate: fixture("cert") }, undefined, { secure: certificate });
    await exportSpans(1);
    assert.equal(trusted.spans.length, 1);
    await t.trace({}, undefined, { secure: certificate });
    await exportSpans(1);
    assert.match(tracing.stats().lastError, /certificate/);
    assert.deepEqual(counts(), [0, 1, 0]);
  },

  "a client certificate is presented": only(isNode, async (t) => {
    const secure = { ...certificate, ca: certificate.cert, requestCert: true, rejectUnauthorized: true };
    const options = { certificate: fixture("cert"), clientCertificate: fixture("cert"), clientKey: fixture("key") };
    const { spans } = await t.trace(options, undefined, { secure });
    await exportSpans(1);
    assert.equal(spans.length, 1);
  }),

  async "the proxy variables are honoured"(t) {
    const tunnels = [];
    const proxy = await t.serveRaw(({ firstLine }, client) => {
      tunnels.push(firstLine.split(" ")[1]);
      const target = net.connect(tunnels.at(-1).split(":")[1], HOST).on("error", () => {});
      client.removeAllListeners("data").on("data", (text) => target.write(text, "latin1"));
      target.pipe(client);
      return "HTTP/1.1 200 OK\r\n\r\n";
    });
    setVariables(t, { HTTP_PROXY: proxy.url });
    const proxied = await t.trace();
    await exportSpans(1);
    setVariables(t, { NO_PROXY: HOST });
    const direct = await t.trace();
    await exportSpans(1);
    assert.deepEqual([proxied.spans.length, direct.spans.length, tunnels], [1, 1, [`${HOST}:${proxied.port}`]]);
  },

  async "a bad option throws, naming it, and the running tracer goes on"(t) {
    const { finished } = await t.trace();
    const cases = [
      [null, /options: must be an object/],
      [{ protocol: "grpc" }, /protocol: tracehook does not export over gRPC/],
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

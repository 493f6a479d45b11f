// The spans, trace headers and filters of calls, with every client.

import assert from "node:assert/strict";
import { tracing } from "../../index.mjs";
import { clients } from "../harness/clients.mjs";
import { answer } from "../harness/collector.mjs";
import { current, isNode, notBun13 } from "../harness/conditions.mjs";
import { forEachApi } from "../harness/servers.mjs";
import { closedPort, exchange, HOST, sleep, until } from "../harness/sockets.mjs";

export default forEachApi(clients, {
  async "a span follows the conventions, and is the one traceparent"(t, { call, name: api }) {
    const { finished, metrics } = await t.trace();
    const { url, port, requests } = await t.serveRaw(() => answer(404));
    await call(`${url}/a?sig=secret`, { headers: { TraceParent: "by hand" } });
    const [{ name, kind, status, traceId, spanId, attributes }] = await finished(1);
    const stable = Object.fromEntries(Object.entries(attributes).filter(([key]) => !key.startsWith("network.")));
    assert.deepEqual(stable, {
      "http.request.method": "GET",
      "url.full": `${url}/a?sig=REDACTED`,
      "server.address": HOST,
      "server.port": port,
      "http.response.status_code": 404,
      "error.type": "404",
    });
    assert.deepEqual([name, kind, status], ["GET", 3, { code: 2 }]);
    const knowsPeer = isNode(current) || (api !== "fetch" && notBun13(current));
    assert.equal(attributes["network.peer.port"], knowsPeer ? port : undefined);
    assert.deepEqual(requests[0].values("traceparent"), [`00-${traceId}-${spanId}-03`]);
    assert.equal(metrics["http.client.request.duration"].points[0].attributes["server.port"], port);
  },

  async "a query that looks like Sentry's does not hide a call"(t, { call }) {
    const { finished } = await t.trace();
    const { url, requests } = await t.serveRaw();
    await call(`${url}/search?q=/api/1/envelope/?sentry_key=`);
    const [{ spanId }] = await finished(1);
    assert.match(requests[0].values("traceparent")[0], new RegExp(spanId));
  },

  async "a call with no headers of its own has the injected ones captured"(t, { call, name }) {
    const { finished } = await t.trace({ captureHeaders: { request: ["traceparent"] } });
    const { url, requests } = await t.serveRaw();
    await call(url);
    const [{ attributes }] = await finished(1);
    // `http.request` shows only what the application set.
    const expected = name === "http.request" ? undefined : requests[0].values("traceparent");
    assert.deepEqual(attributes["http.request.header.traceparent"], expected);
  },

  async "a failure is an error with its exception, and a cancellation is none"(t, { call }) {
    const { finished } = await t.trace();
    await assert.rejects(call(`http://${HOST}:${await closedPort()}`));
    const silent = await t.serveRaw(() => {});
    const controller = new AbortController();
    call(silent.url, { signal: controller.signal }).catch(() => {});
    await until(() => silent.requests.length);
    controller.abort();
    const [failed, cancelled] = await finished(2);
    assert.deepEqual(
      [failed.status, failed.attributes["error.type"], failed.events[0].name],
      [{ code: 2 }, "NetworkError", "exception"],
    );
    assert.deepEqual([cancelled.status, cancelled.attributes["error.type"], cancelled.events], [{}, undefined, []]);
  },

  async "calls on kept-alive connections stay in their own request, before and after"(t, { call }) {
    const { finished } = await t.trace();
    const upstream = await t.serveRaw();
    const { port } = await t.serveNode(async (_, response) => {
      await call(upstream.url);
      await call(upstream.url);
      response.end();
    });
    for (let n = 0; n < 3; n++) await exchange(port, "/", { lines: [`baggage: n=${n}`] });
    const spans = await finished(9);
    for (const server of spans.filter(({ kind }) => kind === 2)) {
      assert.equal(spans.filter(({ parentSpanId }) => parentSpanId === server.spanId).length, 2);
    }
    assert.equal(upstream.requests.map(({ values }) => values("baggage")).join(" "), "n=0 n=0 n=1 n=1 n=2 n=2");
  },

  async "propagateTo keeps trace headers from other hosts, and ignoreOutgoing keeps spans too"(t, { call }) {
    const [listed, other, ignored] = [await t.serveRaw(), await t.serveRaw(), await t.serveRaw()];
    const propagateTo = [`${HOST}:${listed.port}`, `${HOST}:${ignored.port}`, "*.internal.test"];
    const { finished } = await t.trace({
      propagateTo,
      ignoreOutgoing: [`${HOST}:${ignored.port}`, `${listed.url}/poll`],
    });
    for (const url of [listed.url, other.url, ignored.url, `${listed.url}/poll/1`]) await call(url);
    await finished(2);
    const counts = [listed, other, ignored].map(({ requests }) =>
      requests.map(({ values }) => values("traceparent").length),
    );
    assert.deepEqual(counts, [[1, 0], [0], [0]]);
  },

  async "after shutdown nothing is added or recorded"(t, { call }) {
    const { spans } = await t.trace();
    const { url, requests } = await t.serveRaw();
    await call(url);
    await sleep(10);
    await tracing.shutdown();
    await call(url);
    await tracing.flush();
    assert.deepEqual([spans.length, requests[1].values("traceparent")], [1, []]);
    assert.deepEqual(tracing.stats(), { exported: 1, dropped: 0, queued: 0 });
  },
});

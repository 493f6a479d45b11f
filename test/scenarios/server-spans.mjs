// The spans and metrics of served requests, with every server.

import assert from "node:assert/strict";
import { tracing } from "../../index.mjs";
import { forEachApi, servers } from "../harness/servers.mjs";
import { connect, exchange, HOST, requestText, sleep, until } from "../harness/sockets.mjs";

const TRACE = "0af7651916cd43dd8448eb211c80319c";
const SPAN = "b7ad6b7169203331";
const parent = (flags) => `traceparent: 00-${TRACE}-${SPAN}-${flags}`;

export default forEachApi(servers, {
  async "a span follows the conventions"(t, { serve, name }) {
    const { finished } = await t.trace({ serviceName: "shop", resourceAttributes: { replicas: 2 } });
    const { port } = await serve(t, () => sleep(20));
    const lines = [parent("01"), "tracestate: a=1 , b=2", "User-Agent: test"];
    await exchange(port, "/users?limit=10", { host: "shop.test:3000", lines });
    const [span] = await finished(1);
    const { "network.peer.port": peerPort, ...attributes } = span.attributes;
    assert.deepEqual(attributes, {
      "http.request.method": "GET",
      "url.scheme": "http",
      "url.path": "/users",
      "url.query": "limit=10",
      "server.address": "shop.test",
      "server.port": 3000,
      "client.address": HOST,
      "user_agent.original": "test",
      "http.response.status_code": 200,
      "network.peer.address": HOST,
      ...(name === "node:http" && { "network.protocol.version": "1.1" }),
    });
    assert.ok(peerPort > 0 && span.milliseconds > 15 && Math.abs(span.startTimeUnixNano / 1e6 - Date.now()) < 9000);
    const { name: spanName, kind, traceId, parentSpanId, traceState, flags, status } = span;
    assert.deepEqual(
      [spanName, kind, traceId, parentSpanId, traceState, flags, status],
      ["GET", 2, TRACE, SPAN, "a=1,b=2", 0x301, {}],
    );
    assert.deepEqual(
      [span.resource["service.name"], span.resource.replicas, span.scope.name],
      ["shop", 2, "tracehook"],
    );
  },

  async "a span has nothing of the request before it in its batch"(t, { serve }) {
    const { finished } = await t.trace();
    const { port } = await serve(t);
    const full = { host: "a.test", lines: ["User-Agent: one", "X-Forwarded-For: 192.0.2.1"] };
    const requests = [
      ["/a?b", full],
      ["/a?b", full],
      ["/c", { host: "b.test" }],
      ["/a?c", full],
    ];
    for (const [target, options] of requests) await exchange(port, target, options);
    const keys = ["url.path", "url.query", "server.address", "user_agent.original", "client.address"];
    assert.deepEqual(
      (await finished(4)).map(({ attributes }) => keys.map((key) => attributes[key])),
      [
        ["/a", "b", "a.test", "one", "192.0.2.1"],
        ["/a", "b", "a.test", "one", "192.0.2.1"],
        ["/c", undefined, "b.test", undefined, HOST],
        ["/a", "c", "a.test", "one", "192.0.2.1"],
      ],
    );
  },

  async "a proxy's headers give the client, host and scheme"(t, { serve }) {
    const { finished } = await t.trace();
    const lines = ["X-Forwarded-For: 192.0.2.1, 10.0.0.1", "X-Forwarded-Host: shop.test", "X-Forwarded-Proto: https"];
    const { port } = await serve(t);
    await exchange(port, "/", { lines });
    await exchange(port, "/", { lines: ["Forwarded: for=192.0.2.1;host=shop.test;proto=https"] });
    for (const { attributes } of await finished(2)) {
      const values = ["client.address", "server.address", "server.port", "url.scheme"].map((key) => attributes[key]);
      assert.deepEqual(values, ["192.0.2.1", "shop.test", 443, "https"]);
    }
  },

  async "only a 5xx is an error, and an unknown method is _OTHER"(t, { serve }) {
    const { finished } = await t.trace();
    const { port } = await serve(t, ({ target }) => ({ status: Number(target.slice(1)) }));
    await exchange(port, "/404");
    await exchange(port, "/503", { method: "PURGE" });
    const [missing, busy] = await finished(2);
    assert.deepEqual([missing.status, missing.attributes["error.type"], missing.flags], [{}, undefined, 0x103]);
    assert.deepEqual([busy.status, busy.attributes["error.type"], busy.name], [{ code: 2 }, "503", "HTTP"]);
    assert.equal(busy.attributes["http.request.method_original"], "PURGE");
  },

  async "an abort has no status code, and leaves nothing to later requests"(t, { serve }) {
    const { finished } = await t.trace();
    let isHeld;
    const { port } = await serve(t, ({ target }) => {
      isHeld ||= target === "/held";
      return target === "/held" ? new Promise(() => {}) : undefined;
    });
    const held = connect(port, requestText("/held", { lines: [parent("01")] }));
    await until(() => isHeld);
    held.socket.destroy();
    const [aborted] = await finished(1);
    assert.deepEqual(
      [aborted.attributes["error.type"], aborted.attributes["http.response.status_code"]],
      ["AbortError", undefined],
    );
    const { socket, received } = connect(port, "");
    for (let n = 1; n <= 5; n++) {
      socket.write(requestText("/"));
      await until(() => received().split("\r\n\r\nok").length > n);
    }
    socket.destroy();
    assert.equal(new Set((await finished(6)).map(({ traceId }) => traceId)).size, 6);
  },

  async "no secret is exported, and only named headers are"(t, { serve }) {
    const { finished, requests } = await t.trace({ captureHeaders: { request: ["X-Id"], response: ["x-out"] } });
    const { port } = await serve(t, () => ({ headers: { "x-out": "2", "set-cookie": "a=MARKER" } }));
    await exchange(port, "/?sig=MARKER", {
      lines: ["Authorization: MARKER", "Cookie: a=MARKER", "x-id: 1", "x-no: MARKER"],
    });
    const [{ attributes }] = await finished(1);
    assert.deepEqual(
      [attributes["http.request.header.x-id"], attributes["http.response.header.x-out"]],
      [["1"], ["2"]],
    );
    for (const { bytes } of requests) assert.ok(!bytes.includes("MARKER"));
  },

  async "serverTiming adds to the application's own header"(t, { serve }) {
    const { finished } = await t.trace({ serverTiming: true });
    const { values } = await exchange((await serve(t, () => ({ headers: { "Server-Timing": "db;dur=5" } }))).port, "/");
    const [{ traceId, spanId }] = await finished(1);
    assert.deepEqual(values("server-timing"), [`db;dur=5, trace;desc=00-${traceId}-${spanId}-03`]);
  },

  async "overlapping requests each see their own span, and a timer sees none"(t, { serve }) {
    const { finished } = await t.trace();
    const outside = [];
    const timer = setInterval(() => outside.push(tracing.current()), 2);
    t.after(() => clearInterval(timer));
    const { port } = await serve(t, async ({ target }) => {
      await sleep(30 - Number(target.slice(1)));
      return { body: JSON.stringify(tracing.current()) };
    });
    const responses = await Promise.all(Array.from({ length: 20 }, (_, n) => exchange(port, `/${n}`)));
    for (const { traceId, spanId, attributes } of await finished(20)) {
      assert.deepEqual(JSON.parse(responses[attributes["url.path"].slice(1)].body), { traceId, spanId, sampled: true });
    }
    assert.deepEqual([...new Set(outside)], [undefined]);
  },

  async "an ignored request has no span, and nor have its calls"(t, { serve }) {
    const upstream = await t.serveRaw();
    const failing = () => assert.fail("filter");
    const ignoreIncoming = ["/health", "/static/*", /\.ico$/g, failing, ({ method }) => method === "OPTIONS"];
    const { finished, metrics } = await t.trace({ ignoreIncoming });
    const { port } = await serve(t, async () => ({ body: await (await fetch(upstream.url)).text() }));
    for (const target of ["/health?full", "/static/a", "/a.ico", "/a.ico"]) await exchange(port, target);
    await exchange(port, "/", { method: "OPTIONS" });
    await exchange(port, "/healthy");
    assert.equal((await finished(2))[1].attributes["url.path"], "/healthy");
    assert.deepEqual(
      upstream.requests.map(({ values }) => values("traceparent").length),
      [0, 0, 0, 0, 0, 1],
    );
    assert.deepEqual(
      metrics["http.server.request.duration"].points.map(({ count }) => count),
      ["1"],
    );
  },

  async "metrics count unsampled requests, under the application's route"(t, { serve, name }) {
    const { finished, metrics } = await t.trace();
    const { port } = await serve(t, () => tracing.setRoute("/users/:id"));
    for (const flags of ["00", "01", "00"]) await exchange(port, "/users/7", { lines: [parent(flags)] });
    const [span] = await finished(1);
    const point = await until(async () => {
      await tracing.flush();
      return metrics["http.server.request.duration"].points.find(({ count }) => count === "3");
    });
    assert.equal(span.name, "GET /users/:id");
    assert.deepEqual(point.attributes, {
      "http.request.method": "GET",
      "url.scheme": "http",
      "http.route": "/users/:id",
      "http.response.status_code": 200,
      ...(name === "node:http" && { "network.protocol.version": "1.1" }),
    });
    assert.ok(point.min <= span.milliseconds / 1e3 + 1e-9 && span.milliseconds / 1e3 <= point.max + 1e-9);
    assert.deepEqual(
      [point.bucketCounts.length, point.explicitBounds[0], metrics["http.server.request.duration"].unit],
      [15, 0.005, "s"],
    );
  },
});

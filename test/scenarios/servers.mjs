// What hooks see of a served request, and may inject into its response, with every server.

import assert from "node:assert/strict";
import { AsyncLocalStorage } from "node:async_hooks";
import { InstrumentKind, telemetry } from "../../index.mjs";
import { current, notBun13 } from "../harness/conditions.mjs";
import { injecting, stable } from "../harness/recorder.mjs";
import { forEachApi, servers } from "../harness/servers.mjs";
import { connect, exchange, requestText, sleep, until } from "../harness/sockets.mjs";

const { HTTP, Fetch } = InstrumentKind;
const TRACE = "0af7651916cd43dd8448eb211c80319c";
const SPAN = "b7ad6b7169203331";

function gate() {
  const state = { arrived: 0 };
  const opened = new Promise((resolve) => {
    state.open = resolve;
  });
  state.wait = () => {
    state.arrived++;
    return opened;
  };
  return state;
}

export default forEachApi(servers, {
  async "a server started before attach reports each phase"(t, { serve }) {
    const { port } = await serve(t, () => ({ status: 201, headers: { "Content-Type": "a/b" }, body: "héllo" }));
    const seen = t.record(HTTP);
    const lines = ["User-Agent: test", "X-Other: 1", `Traceparent: 00-${TRACE}-${SPAN}-01`, "tracestate: a=1 ,b=2"];
    await exchange(port, "/users?limit=10", { host: "example.test:3000", lines });
    const { start, progress, end } = await seen.one();
    assert.deepEqual(stable(start), {
      "http.request.method": "GET",
      "url.full": "http://example.test:3000/users?limit=10",
      "url.scheme": "http",
      "url.path": "/users",
      "url.query": "limit=10",
      "server.address": "example.test",
      "server.port": 3000,
      "http.request.header.user-agent": "test",
      "trace.parent.trace_id": TRACE,
      "trace.parent.span_id": SPAN,
      "trace.parent.trace_flags": 1,
      "trace.parent.trace_state": "a=1,b=2",
    });
    assert.equal(progress["progress.phase"], "response_headers_sent");
    assert.equal(progress["http.response.status_code"], 201);
    assert.deepEqual(stable(end), {
      "http.response.status_code": 201,
      "http.response.body.size": 6,
      "http.response.header.content-type": "a/b",
      "http.response.header.content-length": "6",
    });
    assert.ok(Math.abs(start["operation.timestamp"] / 1e6 - Date.now()) < 5000);
  },

  async "the duration is in nanoseconds and covers the handler"(t, { serve }) {
    const seen = t.record(HTTP);
    await exchange((await serve(t, () => sleep(50))).port, "/");
    const { start, end } = await seen.one();
    assert.ok(end["operation.duration"] > 40e6 && end["operation.duration"] < 20e9);
    assert.ok(!("url.query" in start));
  },

  async "a 500 is an end, and HEAD has no body"(t, { serve }) {
    const seen = t.record(HTTP);
    await exchange((await serve(t, () => ({ status: 500 }))).port, "/", { method: "HEAD" });
    const { end } = await seen.one();
    assert.deepEqual([end["http.response.status_code"], end["http.response.body.size"]], [500, 0]);
  },

  async "only a valid traceparent gives a parent"(t, { serve }) {
    const seen = t.record(HTTP);
    const { port } = await serve(t);
    const good = `00-${TRACE}-${SPAN}-01`;
    const cases = [
      [[`cc-${TRACE}-${SPAN}-0b-future`], 11],
      [[`${good}\t`], 1],
      [["garbage"]],
      [[`${good}-more`]],
      [[`cc-${TRACE}-${SPAN}-01x`]],
      [[`ff-${TRACE}-${SPAN}-01`]],
      [[good.toUpperCase()]],
      [[`00-${"0".repeat(32)}-${SPAN}-01`]],
      [[`00-${TRACE}-${"0".repeat(16)}-01`]],
      // Bun 1.3 keeps only the last of two headers.
      [notBun13(current) ? [good, good] : [`${good}, ${good}`]],
    ];
    for (const [values] of cases) {
      await exchange(port, "/", { lines: [...values.map((value) => `traceparent: ${value}`), "tracestate: a=1"] });
    }
    for (const [n, { start }] of (await seen.settled(cases.length)).entries()) {
      const [values, flags] = cases[n];
      assert.equal(start["trace.parent.trace_flags"], flags, String(values));
      assert.equal(Object.keys(start).filter((key) => key.startsWith("trace.")).length, flags ? 4 : 0);
    }
  },

  async "each instrument sees only the headers that it asked for"(t, { serve }) {
    const a = t.record(HTTP, { captureAttributes: { requestHeaders: ["X-A", "not valid"], responseHeaders: ["x-r"] } });
    const b = t.record(HTTP, { captureAttributes: { requestHeaders: ["x-b"], responseHeaders: [] } });
    const { port } = await serve(t, () => ({ headers: { "X-R": "r" } }));
    await exchange(port, "/", {
      lines: [...(notBun13(current) ? ["x-a: 1", "X-A: 2"] : ["X-A: 1, 2"]), `x-b: ${"b".repeat(9000)}`, "Accept: */*"],
    });
    const headers = ({ start, end }) =>
      Object.entries({ ...start, ...end }).filter(([key]) => key.includes(".header."));
    assert.deepEqual(headers(await a.one()), [
      ["http.request.header.x-a", "1, 2"],
      ["http.response.header.x-r", "r"],
    ]);
    assert.deepEqual(headers(await b.one()), [["http.request.header.x-b", "b".repeat(8192)]]);
  },

  async "no secret reaches a hook"(t, { serve }) {
    const seen = t.record(HTTP, { captureAttributes: { requestHeaders: ["referer"] } });
    const lines = ["Authorization: MARKER", "Cookie: a=MARKER", "Referer: https://u:MARKER@h/?sig=MARKER"];
    await exchange((await serve(t)).port, "/?X-Amz-Signature=MARKER&design=1&sig=MARKER", { lines });
    const operation = await seen.one();
    assert.equal(operation.start["url.query"], "X-Amz-Signature=REDACTED&design=1&sig=REDACTED");
    assert.doesNotMatch(JSON.stringify(operation), /MARKER/);
  },

  async "a malformed Host or target changes nothing, and is left out"(t, { serve }) {
    const { port } = await serve(t);
    const hosts = ["a b", "{x}", "a:70000", "", "[::1", null];
    const statuses = async () => {
      const all = [];
      for (const host of hosts) all.push((await exchange(port, "/", { host })).status);
      for (const target of ["//", "/%zz?%"]) all.push((await exchange(port, target, { host: "[::1]:8" })).status);
      return all;
    };
    const expected = await statuses();
    const seen = t.record(HTTP);
    assert.deepEqual(await statuses(), expected);
    const starts = (await seen.settled(expected.filter((status) => status === 200).length)).map(({ start }) => start);
    for (const start of starts.slice(0, -2)) {
      assert.deepEqual(stable(start), { "http.request.method": "GET", "url.scheme": "http", "url.path": "/" });
    }
    assert.deepEqual([starts.at(-2)["url.path"], starts.at(-2)["server.address"]], ["//", "::1"]);
  },

  async "injected headers replace the application's, once, and the last attached wins"(t, { serve }) {
    let asked = 0;
    t.record(HTTP, injecting({ traceparent: "first", "x-first": "1", "x-bad": "a\r\nx-evil: 1" }));
    t.record(HTTP, {
      injectHeaders: { response: ["traceparent"], request: ["x-request-only"] },
      onOperationInject: () => ({ traceparent: `second ${++asked}`, "x-undeclared": "1", "x-request-only": "1" }),
    });
    const { port } = await serve(t, () => ({ headers: { TraceParent: "app" } }));
    const { values, lines, body } = await exchange(port, "/");
    assert.deepEqual([values("traceparent"), body, asked], [["second 1"], "ok", 1]);
    assert.deepEqual(
      lines.filter((line) => line.startsWith("x-")),
      ["x-first: 1"],
    );
  },

  async "throwing hooks change nothing and silence nobody"(t, { serve }) {
    const fail = () => {
      throw Object.create(null);
    };
    const hooks = ["onOperationStart", "onOperationProgress", "onOperationEnd", "onOperationInject"];
    const throwing = Object.fromEntries([...hooks, "withOperationContext"].map((hook) => [hook, fail]));
    t.attach({ type: HTTP, name: "thrower", version: "1", injectHeaders: { response: ["a"] }, ...throwing });
    const seen = t.record(HTTP, injecting({ b: "1" }));
    const { status, body, values } = await exchange((await serve(t)).port, "/");
    assert.deepEqual([status, body, values("b")], [200, "ok", ["1"]]);
    assert.ok((await seen.one()).end);
  },

  async "whoever got the start gets the end, and nobody else"(t, { serve }) {
    const slow = gate();
    const { port } = await serve(t, slow.wait);
    const unseen = exchange(port, "/unseen");
    await until(() => slow.arrived === 1);
    const leaving = t.record(HTTP);
    const seen = exchange(port, "/seen");
    await until(() => slow.arrived === 2);
    telemetry.detach(leaving.id);
    const late = t.record(HTTP, injecting({ late: "1" }));
    slow.open();
    await unseen;
    assert.deepEqual((await seen).values("late"), []);
    assert.equal((await leaving.one()).start["url.path"], "/seen");
    assert.deepEqual(late.calls, []);
  },

  async "aborted requests to a handler that never settles each fail once, with no status"(t, { serve }) {
    const seen = t.record(HTTP);
    const never = gate();
    const { port } = await serve(t, never.wait);
    const post = { method: "POST", lines: ["Content-Length: 1"], body: "a" };
    const connections = Array.from({ length: 100 }, (_, n) => connect(port, requestText("/", n % 2 ? post : {})));
    await until(() => never.arrived === 100);
    for (const { socket } of connections) socket.destroy();
    for (const { error } of await seen.settled(100)) {
      assert.equal(error["error.type"], "AbortError");
      assert.ok(!("http.response.status_code" in error));
    }
    never.open();
  },

  async "the context survives await, and overlapping requests keep their own"(t, { serve }) {
    const storage = new AsyncLocalStorage();
    const seen = t.record(HTTP, {
      withOperationContext: (id, run) => storage.run(id, run),
      injectHeaders: { response: ["x-context"] },
      onOperationInject: () => ({ "x-context": String(storage.getStore()) }),
    });
    const { port } = await serve(t, async ({ target }) => {
      await sleep(20 - Number(target.slice(1)));
      return { body: String(storage.getStore()) };
    });
    const responses = await Promise.all(Array.from({ length: 20 }, (_, n) => exchange(port, `/${n}`)));
    for (const { id, start } of await seen.settled(20)) {
      const { body, values } = responses[start["url.path"].slice(1)];
      assert.deepEqual([body, values("x-context")], [String(id), [String(id)]]);
    }
  },

  async "the handler runs exactly once, whatever withOperationContext does"(t, { serve }) {
    let runs = 0;
    const { port } = await serve(t, () => ({ body: String(++runs) }));
    const wrappers = [
      () => "never runs it",
      (_, run) => [run(), run()],
      (_, run) => setImmediate(run),
      (_, run) => assert.fail(String(run())),
    ];
    for (const [n, withOperationContext] of wrappers.entries()) {
      t.record(HTTP, { withOperationContext });
      assert.equal((await exchange(port, "/")).body, String(n + 1));
    }
    await sleep(10);
    assert.equal(runs, wrappers.length);
  },

  async "a handler's own calls are observed inside withOperationContext"(t, { serve }) {
    const upstream = await t.serveRaw();
    t.record(HTTP, { withOperationContext: (_, run) => run() });
    const calls = t.record(Fetch);
    const { port } = await serve(t, async () => ({ body: await (await fetch(upstream.url)).text() }));
    await exchange(port, "/");
    assert.ok((await calls.one()).end);
  },
});

// Forwarded headers, from a server's request to its calls and back to its response.

import assert from "node:assert/strict";
import { once } from "node:events";
import { context, ROOT_CONTEXT } from "@opentelemetry/api";
import { forwarding, InstrumentKind } from "../../index.mjs";
import { clients } from "../harness/clients.mjs";
import { answer } from "../harness/collector.mjs";
import { openSession, serveHttp2 } from "../harness/http2.mjs";
import { forEachApi, servers } from "../harness/servers.mjs";
import { connect, exchange, HOST, requestText, sleep, until } from "../harness/sockets.mjs";

function configure(t, rule) {
  forwarding.configure(rule);
  t.after(() => forwarding.configure({}));
}

/** The `x-` headers and the credentials of a message, as one line. */
const extras = ({ lines }) =>
  lines
    .map((line) => line.toLowerCase())
    .filter((line) => /^(x-|authorization)/.test(line))
    .sort()
    .join("; ");

export default {
  ...forEachApi(clients, {
    async "named headers reach every call, unless the call has its own"(t, { call }) {
      configure(t, { requestHeaders: ["X-A", "x-b", "x-absent"] });
      const upstream = await t.serveRaw();
      const { port } = await t.serveNode(async (_, response) => {
        await call(upstream.url);
        response.end();
        await sleep(5);
        await call(upstream.url, { headers: { "X-B": "own" } });
      });
      await exchange(port, "/", { lines: ["x-a: 1", "X-B: two words", "x-unnamed: 3"] });
      await until(() => upstream.requests.length === 2);
      await call(upstream.url);
      assert.deepEqual(upstream.requests.map(extras), ["x-a: 1; x-b: two words", "x-a: 1; x-b: own", ""]);
    },

    async "each header keeps the destinations of its own rule"(t, { call }) {
      const [inside, outside] = [
        await t.serveRaw(),
        await t.serveRaw(() => answer(200, { lines: ["x-back: outside"] })),
      ];
      const destinations = [`${HOST}:${inside.port}`];
      configure(t, {
        requestHeaders: ["x-inner", "Authorization"],
        responseHeaders: ["x-back"],
        destinations,
        allowCredentials: true,
      });
      const handler = forwarding.wrap({ requestHeaders: ["x-anywhere"] }, async (_, response) => {
        await call(inside.url);
        await call(outside.url);
        response.end();
      });
      const lines = ["x-inner: 1", "x-anywhere: 2", "authorization: secret", "x-back: inbound"];
      assert.equal(extras(await exchange((await t.serveNode(handler)).port, "/", { lines })), "x-back: inbound");
      assert.deepEqual(
        [inside, outside].map(({ requests }) => extras(requests[0])),
        ["authorization: secret; x-anywhere: 2; x-inner: 1", "x-anywhere: 2"],
      );
    },
  }),

  ...forEachApi(servers, {
    async "a response header is the application's, else the latest set or returned, else the inbound one"(
      t,
      { serve },
    ) {
      configure(t, { requestHeaders: ["x-id"], responseHeaders: ["x-id"] });
      const upstream = await t.serveRaw(() => answer(200, { lines: ["X-Id: returned"] }));
      const steps = {
        call: () => fetch(upstream.url),
        set: () => forwarding.set("X-ID", "set"),
        bad: () => forwarding.set("x-id", "a\r\nx-evil: 1"),
        unset: () => forwarding.set("x-id", undefined),
      };
      const { port } = await serve(t, async ({ target }) => {
        for (const step of target.split("/")) await steps[step]?.();
        return { body: String(forwarding.get("X-Id")), headers: target.endsWith("own") ? { "X-Id": "own" } : {} };
      });
      const expected = {
        "/bad": ["x-id: inbound", "inbound"],
        "/call": ["x-id: returned", "inbound"],
        "/call/set": ["x-id: set", "set"],
        "/set/call": ["x-id: returned", "set"],
        "/call/unset": ["", "undefined"],
        "/set/own": ["x-id: own", "set"],
      };
      for (const [target, outcome] of Object.entries(expected)) {
        const response = await exchange(port, target, { lines: ["x-id: inbound"] });
        assert.deepEqual([target, extras(response), response.body], [target, ...outcome]);
      }
      assert.deepEqual(upstream.requests.map(extras).slice(1, 3), ["x-id: inbound", "x-id: set"]);
    },

    async "a wrapped handler's rule holds for its calls alone"(t, { serve }) {
      const upstream = await t.serveRaw();
      const call = () => sleep(2).then(() => fetch(upstream.url));
      const wrapped = forwarding.wrap({ requestHeaders: ["x-flag"], responseHeaders: ["x-flag"] }, call);
      const { port } = await serve(t, async ({ target }) => {
        if (target === "/wrapped") await wrapped();
        await call();
      });
      const responses = [
        await exchange(port, "/wrapped", { lines: ["x-flag: 1"] }),
        await exchange(port, "/", { lines: ["x-flag: 2"] }),
      ];
      assert.deepEqual([...responses, ...upstream.requests].map(extras), ["x-flag: 1", "", "x-flag: 1", "", ""]);
    },

    async "a credential does not follow a redirect to another origin, even a listed one"(t, { serve }) {
      const redirect = (to) => answer(302, { lines: [`Location: ${to}`] });
      const second = await t.serveRaw(({ firstLine }) => (firstLine.includes("/c") ? redirect("/d") : answer()));
      const first = await t.serveRaw(({ firstLine }) => redirect(firstLine.includes("/a") ? "/b" : `${second.url}/c`));
      configure(t, { requestHeaders: ["x-api-key", "x-id"], destinations: [HOST], allowCredentials: true });
      const { port } = await serve(t, async () => void [await fetch(`${first.url}/a`), await fetch(second.url)]);
      await exchange(port, "/", { lines: ["x-api-key: secret", "x-id: 1"] });
      const both = "x-api-key: secret; x-id: 1";
      assert.deepEqual([...first.requests, ...second.requests].map(extras), [both, both, "x-id: 1", "x-id: 1", both]);
    },

    async "with tracing on, a credential reaches no hook or span, and an ignored request still forwards"(t, { serve }) {
      const collector = await t.trace({ ignoreIncoming: "/ignored" });
      configure(t, { requestHeaders: ["authorization", "traceparent"], destinations: [HOST], allowCredentials: true });
      const asked = [];
      const seen = t.record(InstrumentKind.Fetch, {
        transformAttributes: () => void asked.push(forwarding.get("authorization")),
      });
      const upstream = await t.serveRaw();
      const { port } = await serve(t, () => context.with(ROOT_CONTEXT, async () => void (await fetch(upstream.url))));
      for (const target of ["/", "/ignored"])
        await exchange(port, target, { lines: ["authorization: MARKER", "traceparent: stale"] });
      await collector.finished(2);
      assert.deepEqual(upstream.requests.map(extras), Array(2).fill("authorization: marker"));
      assert.match(upstream.requests[0].values("traceparent").join(), /^00-[\w-]+$/);
      assert.doesNotMatch(JSON.stringify([await seen.settled(2), collector.spans, asked]), /MARKER/);
    },
  }),

  async "a wrapped node:http handler keeps its shape, and its rule holds in body listeners"(t) {
    const upstream = await t.serveRaw();
    const handler = forwarding.wrap({ requestHeaders: ["x-flag"] }, function orders(request, response) {
      request.resume().on("end", () => fetch(upstream.url).then(() => response.end()));
      response.flushHeaders();
    });
    assert.deepEqual([handler.name, handler.length], ["orders", 2]);
    const lines = ["x-flag: 1", "Content-Length: 1"];
    const { socket, received } = connect(
      (await t.serveNode(handler)).port,
      requestText("/", { method: "POST", lines }),
    );
    await until(received);
    socket.write("a");
    assert.equal(extras(await until(() => upstream.requests[0])), "x-flag: 1");
    socket.destroy();
  },

  async "an exporter's call carries nothing, and nor does a call whose Host only claims a destination"(t) {
    await t.trace();
    const upstream = await t.serveRaw();
    configure(t, { requestHeaders: ["x-id"], destinations: ["*.internal.test"] });
    const exporting = forwarding.wrap({ requestHeaders: ["x-id"] }, () => {
      const suppressed = context.active().setValue(Symbol.for("OpenTelemetry SDK Context Key SUPPRESS_TRACING"), true);
      return context.with(suppressed, () => fetch(upstream.url));
    });
    const { port } = await t.serveNode(async (_, response) => {
      await exporting();
      response.end((await clients["http.request"].call(upstream.url, { headers: { host: "a.internal.test" } })).body);
    });
    await exchange(port, "/", { lines: ["x-id: 1"] });
    assert.deepEqual(upstream.requests.map(extras), ["", ""]);
  },

  async "a gRPC client that cannot be patched is given no request's values"(t) {
    configure(t, { requestHeaders: ["x-id"] });
    const seen = [];
    const upstream = await serveHttp2(t, {
      request: (request, response) => response.end(String(seen.push(request.headers["x-id"]))),
    });
    const session = openSession(t, upstream.url);
    const { port } = await t.serveNode(async (_, response) => {
      for (const agent of ["other", "grpc-node-js/1.14"])
        await once(session.request({ "user-agent": agent }).resume(), "end");
      response.end();
    });
    await exchange(port, "/", { lines: ["x-id: 1"] });
    assert.deepEqual(seen, ["1", undefined]);
  },

  "a bad rule throws, naming the field"() {
    const cases = [
      [undefined, /rule: must be an object/],
      [{ requestHeader: [] }, /did you mean "requestHeaders"/],
      [{ requestHeaders: "x-a" }, /requestHeaders: must be an array/],
      [{ responseHeaders: ["Host"] }, /responseHeaders: "host" is a blocked header/],
      [{ requestHeaders: ["cookie"], allowCredentials: true }, /needs allowCredentials and explicit destinations/],
      [{ destinations: [/a/] }, /destinations: must be an array of strings/],
      [{ destinations: ["https://a"] }, /destinations: "https:\/\/a" is not a host pattern/],
    ];
    for (const [rule, message] of cases) {
      assert.throws(() => forwarding.configure(rule), { name: "TypeError", message });
      assert.throws(() => forwarding.wrap(rule, () => {}), { name: "TypeError", message });
    }
    assert.throws(() => forwarding.wrap({}, "handler"), /handler: must be a function/);
  },

  "outside a request there is nothing to get or set"() {
    forwarding.set("x-id", "1");
    assert.deepEqual([forwarding.get("x-id"), forwarding.wrap({}, (a) => a + 1)(1)], [undefined, 2]);
  },
};

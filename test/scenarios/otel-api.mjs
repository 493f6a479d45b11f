// tracehook as the tracer provider, context manager and propagator of `@opentelemetry/api`.

import assert from "node:assert/strict";
import { EventEmitter } from "node:events";
import { context, propagation, ROOT_CONTEXT, SpanKind, SpanStatusCode, trace } from "@opentelemetry/api";
import { tracing } from "../../index.mjs";
import { forEachApi, servers } from "../harness/servers.mjs";
import { exchange, sleep } from "../harness/sockets.mjs";

const TRACE = "0af7651916cd43dd8448eb211c80319c";
const SPAN = "b7ad6b7169203331";
const tracer = () => trace.getTracer("app", "1.2.3");

export default {
  async "halves of a surrogate pair in neighbouring values stay apart, and a frozen span keeps its context"(t) {
    const { finished } = await t.trace();
    const span = tracer().startSpan("work", { attributes: { parts: ["x\ud83d", "\ude00y"] } });
    span.end();
    const [{ attributes, spanId }] = await finished(1);
    assert.deepEqual([attributes.parts, Object.freeze(span).spanContext().spanId], [["x\ufffd", "\ufffdy"], spanId]);
  },

  async "what is no context leaves the current one in place, and the code runs"(t) {
    await t.trace();
    tracer().startActiveSpan("work", (span) => {
      for (const given of [undefined, null, {}, "text"]) {
        assert.equal(context.with(given, trace.getActiveSpan), span);
        assert.equal(context.bind(given, trace.getActiveSpan)(), span);
      }
      span.end();
    });
  },

  ...forEachApi(servers, {
    async "manual spans nest between the server's span and its calls"(t, { serve }) {
      const { finished } = await t.trace();
      const upstream = await t.serveRaw();
      const { port } = await serve(t, async () => {
        await sleep(1);
        trace.getActiveSpan().setAttributes({ "http.route": "/exact", user: 7 }).end();
        const baggage = propagation.getActiveBaggage().setEntry("added", { value: "é ," });
        await context.with(propagation.setBaggage(context.active(), baggage), () =>
          tracer().startActiveSpan("work", (span) => fetch(upstream.url).finally(() => span.end())),
        );
        return { body: baggage.getEntry("given").value };
      });
      assert.equal((await exchange(port, "/", { lines: ["baggage: given=a%20b;p=1"] })).body, "a b");
      const spans = await finished(3);
      const [client, work, server] = [3, 1, 2].map((kind) => spans.find((span) => span.kind === kind));
      assert.deepEqual([client.parentSpanId, work.parentSpanId], [work.spanId, server.spanId]);
      assert.deepEqual(
        [server.name, server.attributes.user, server.attributes["http.response.status_code"]],
        ["GET /exact", 7, 200],
      );
      assert.deepEqual(upstream.requests[0].values("baggage"), ["given=a%20b;p=1,added=%C3%A9%20%2C"]);
    },

    async "a framework's instrumentation reports the route through the context"(t, { serve }) {
      const { finished } = await t.trace();
      const { port } = await serve(t, () => {
        context.active().getValue(Symbol.for("OpenTelemetry SDK Context Key RPC_METADATA")).route = "/reported";
      });
      await exchange(port, "/");
      assert.equal((await finished(1))[0].name, "GET /reported");
    },
  }),

  async "a manual span carries all that the API can give it"(t) {
    const { finished } = await t.trace();
    const list = [1, "a"];
    const link = {
      context: { traceId: TRACE, spanId: SPAN, traceFlags: 1, isRemote: true },
      attributes: { why: "batch" },
    };
    const span = tracer().startSpan("old", {
      kind: SpanKind.PRODUCER,
      startTime: new Date(1e12),
      attributes: { list },
      links: [link],
    });
    list.push("too late");
    span.setAttributes({ int: 1, double: 0.5, big: 2n ** 40n, flag: false, none: null, absent: undefined, "": 1 });
    span.setAttribute("map", { bytes: new Uint8Array([0, 255]), inner: [[]] }).setAttribute("int", -2);
    span
      .addEvent("at", [1e9, 5e8])
      .addEvent("with", { a: 1 }, 1e12 + 600)
      .updateName("new");
    span.recordException(new RangeError("see https://me:pw@host/"));
    span.setStatus({ code: SpanStatusCode.ERROR, message: "bad" }).end(1e12 + 1000);
    span.setAttribute("after", 1).end();
    const [exported] = await finished(1);
    assert.deepEqual(exported.attributes, {
      list: [1, "a"],
      int: -2,
      double: 0.5,
      big: 2 ** 40,
      flag: false,
      none: null,
      map: { bytes: Buffer.from([0, 255]), inner: [[]] },
    });
    const { name, kind, status, scope, startTimeUnixNano, milliseconds, events, links } = exported;
    assert.deepEqual(
      [name, kind, status, scope],
      ["new", 4, { message: "bad", code: 2 }, { name: "app", version: "1.2.3" }],
    );
    assert.deepEqual(
      [startTimeUnixNano, milliseconds, events[0].timeUnixNano],
      ["1000000000000000000", 1000, "1000000000500000000"],
    );
    assert.deepEqual(events[1], { timeUnixNano: "1000000000600000000", name: "with", attributes: { a: 1 } });
    assert.equal(events[2].attributes["exception.message"], "see https://REDACTED:REDACTED@host/");
    assert.deepEqual(links, [{ traceId: TRACE, spanId: SPAN, flags: 0x301, attributes: { why: "batch" } }]);
  },

  async "limits count what they drop"(t) {
    const limits = {
      attributeCountLimit: 2,
      attributeValueLengthLimit: 3,
      eventCountLimit: 1,
      linkCountLimit: 0,
      eventAttributeCountLimit: 1,
    };
    const { finished } = await t.trace(limits);
    const span = tracer().startSpan("s", { attributes: { a: "😀😀😀😀", b: 1, c: 1 } });
    span
      .setAttribute("b", ["abcd"])
      .addEvent("e", { a: 1, b: 2 })
      .addEvent("f")
      .addLink({ context: span.spanContext() })
      .end();
    const [{ attributes, droppedAttributesCount, droppedEventsCount, droppedLinksCount, events }] = await finished(1);
    assert.deepEqual(attributes, { a: "😀😀😀", b: ["abc"] });
    assert.deepEqual(
      [droppedAttributesCount, droppedEventsCount, droppedLinksCount, events[0].droppedAttributesCount],
      [1, 1, 1, 1],
    );
  },

  async "hostile values cost only themselves"(t) {
    const { finished } = await t.trace();
    const cyclic = { name: "loop" };
    cyclic.self = cyclic;
    let [deep, wide] = [[], []];
    for (let n = 0; n < 200; n++) [deep, wide] = [[deep], [wide, wide]];
    const { proxy: revoked, revoke } = Proxy.revocable({}, {});
    revoke();
    const throwing = new Proxy({}, { get: () => assert.fail("get"), ownKeys: () => assert.fail("keys") });
    const span = tracer().startSpan(Symbol("odd"), throwing);
    span.setAttributes({
      nan: Number.NaN,
      infinite: -Infinity,
      high: "a\ud800",
      "\udc00": 1,
      cyclic,
      deep,
      wide,
      revoked,
      code() {},
    });
    for (const bad of [throwing, revoked, null, 1]) {
      span.setAttributes(bad).addEvent(bad, bad, bad).addLink(bad).addLinks(bad).setStatus(bad).recordException(bad);
    }
    span.end(throwing);
    tracer()
      .startSpan("good", { attributes: { text: "é" } })
      .end();
    const [odd, good] = await finished(2);
    assert.deepEqual(
      [odd.attributes.nan, odd.attributes.infinite, odd.attributes.cyclic],
      ["NaN", "-Infinity", { name: "loop", self: null }],
    );
    assert.equal(JSON.stringify(odd.attributes.deep), `${"[".repeat(64)}null${"]".repeat(64)}`);
    assert.deepEqual([good.name, good.attributes], ["good", { text: "é" }]);
  },

  async "the propagator extracts and injects, and an unsampled trace passes through"(t) {
    const { finished } = await t.trace();
    const carrier = (flags) => ({ traceparent: `00-${TRACE}-${SPAN}-${flags}`, tracestate: "a=1", baggage: "k=v" });
    for (const flags of ["00", "01"]) {
      const extracted = propagation.extract(ROOT_CONTEXT, carrier(flags));
      const span = tracer().startSpan("consume", {}, extracted);
      const injected = {};
      propagation.inject(trace.setSpan(extracted, span), injected);
      assert.deepEqual(injected, {
        ...carrier(flags),
        traceparent: `00-${TRACE}-${span.spanContext().spanId}-${flags}`,
      });
      assert.equal(span.isRecording(), flags === "01");
      assert.equal(span.spanContext().traceState.set("b", "2").set("B", "no").serialize(), "b=2,a=1");
      span.end();
    }
    assert.deepEqual(
      [(await finished(1))[0].parentSpanId, propagation.fields()],
      [SPAN, ["traceparent", "tracestate", "baggage"]],
    );
  },

  async "the context manager keeps values, identity and bindings"(t) {
    await t.trace();
    const key = Symbol("key");
    const given = ROOT_CONTEXT.setValue(key, 1);
    const read = () => context.active().getValue(key);
    assert.deepEqual(
      context.with(
        given,
        function (a) {
          return [this, a, context.active() === given];
        },
        "self",
        2,
      ),
      ["self", 2, true],
    );
    assert.equal(
      context.with(given, () => tracer().startActiveSpan("s", read)),
      1,
    );
    assert.deepEqual([context.bind(given, read)(), read()], [1, undefined]);
    const seen = [];
    context
      .bind(given, new EventEmitter())
      .on("event", () => seen.push(read()))
      .emit("event");
    context.with(ROOT_CONTEXT, () => {
      const token = context.attach(given);
      seen.push(read());
      token.dispose();
      seen.push(read());
    });
    assert.deepEqual(seen, [1, 1, undefined]);
  },

  async "strings that repeat, or only look alike, arrive as given across batches"(t) {
    const { finished } = await t.trace();
    const texts = ["", "a-b-c", "x-b-c", "a-b-d", "é😀", "long".repeat(100), "key"];
    const given = Array.from({ length: 700 }, (_, n) => ({
      n,
      key: texts[n % 7],
      [`${n % 5}-b-c`]: [texts[(n >> 1) % 7], texts[(n >> 2) % 7]],
    }));
    const inherited = { inherited: true };
    for (const own of given)
      tracer()
        .startSpan(own.key || "key", { attributes: { __proto__: inherited, ...own } })
        .end();
    const spans = (await finished(700)).sort((a, b) => a.attributes.n - b.attributes.n);
    assert.deepEqual(
      spans.map(({ name, attributes }) => [name, attributes]),
      given.map((own) => [own.key || "key", own]),
    );
  },

  async "lone surrogates do not shift the strings after them"(t) {
    const { finished } = await t.trace();
    const attributes = { a: "\ud800a", b: "a\udc00\udc00", c: "\ud800\ud800b", last: "a\ud800" };
    tracer().startSpan("odd", { attributes }).end();
    const expected = Object.entries(attributes).map(([key, text]) => [key, text.toWellFormed()]);
    assert.deepEqual((await finished(1))[0].attributes, Object.fromEntries(expected));
  },

  async "a call under the SDK's suppression key has no span and no headers"(t) {
    await t.trace();
    const { url, requests } = await t.serveRaw();
    await context.with(
      ROOT_CONTEXT.setValue(Symbol.for("OpenTelemetry SDK Context Key SUPPRESS_TRACING"), true),
      async () => {
        tracer().startSpan("hidden").end();
        await (await fetch(url)).text();
      },
    );
    await tracing.flush();
    assert.deepEqual([requests[0].values("traceparent"), tracing.stats().exported], [[], 0]);
  },
};

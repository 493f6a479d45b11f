// Context in messages: extracting, injecting, combining and joining.

import assert from "node:assert/strict";
import { forwarding, propagation, tracing } from "../../index.mjs";
import { exchange, HOST } from "../harness/sockets.mjs";

const traceId = (n) => n.toString(16).padStart(32, "0");
const spanId = (n) => n.toString(16).padStart(16, "0");
const traceparent = (n, flags = "01") => `00-${traceId(n)}-${spanId(n)}-${flags}`;
const linked = (links) => links.map((link) => Number.parseInt((link.context ?? link).spanId, 16));
const binary = Buffer.from([0, 255, 13, 10]);

const batch = [
  Object.freeze({ a: "1", B: "1", _event_time: "10" }),
  new Map([["x-correlation-id", Buffer.from("c")]]).set("only-middle", "1"),
  Object.freeze({ b: binary, list: Object.freeze(["x", binary]), _event_time: "30" }),
];

export default {
  "extract reads any carrier and any kind of value, and skips what is malformed"() {
    const expected = { traceId: traceId(1), spanId: spanId(1), traceFlags: 1, isRemote: true };
    const value = traceparent(1);
    const carriers = [
      { TraceParent: value },
      { traceparent: [Buffer.from(value)] },
      new Map([["traceparent", value]]),
      new Headers({ traceparent: value }),
    ];
    for (const carrier of carriers) assert.deepEqual(propagation.extract(carrier), expected);
    assert.equal(propagation.extract({ traceparent: value, tracestate: "a=1" }).traceState.get("a"), "1");
    for (const carrier of [
      undefined,
      null,
      {},
      { traceparent: binary },
      { traceparent: [value, value] },
      { traceparent: 7 },
    ]) {
      assert.equal(propagation.extract(carrier), undefined);
    }
  },

  "each mode of a batch picks its headers, keeps the ids and strips the event time"() {
    const id = { "x-correlation-id": Buffer.from("c") };
    const last = { b: binary, list: ["x", binary], ...id };
    const merged = { a: "1", "only-middle": "1", ...last };
    const expected = { first: { a: "1", B: "1", ...id }, last, merge: merged, preserve: merged, drop: id };
    for (const [mode, headers] of Object.entries(expected))
      assert.deepEqual(propagation.combine(batch, { mode }), { headers, links: [] });
    assert.deepEqual(propagation.combine(batch.values()).headers, last);
    assert.equal(propagation.combine(batch).headers.b, binary);
    assert.deepEqual(propagation.combine([]), { headers: {}, links: [] });
  },

  "preserve copies one input exactly"() {
    const input = JSON.parse(`{"traceparent":"${traceparent(1)}","_event_time":"1","A":"1","a":"2","__proto__":"3"}`);
    const { headers, links } = propagation.combine([input], { mode: "preserve" });
    assert.deepEqual([Object.entries(headers), linked(links)], [Object.entries(input), [1]]);
    assert.notEqual(headers, input);
  },

  "each source of a join picks its side"() {
    const [left, right] = [
      { a: "l", b: "l", _event_time: "1" },
      { b: "r", "X-Request-ID": "r" },
    ];
    const id = { "X-Request-ID": "r" };
    const expected = { left: { ...left, ...id }, right, merge: { ...left, ...right }, none: id };
    for (const [source, headers] of Object.entries(expected))
      assert.deepEqual(propagation.join(left, right, { source }).headers, headers);
    assert.deepEqual(
      [propagation.join(left, right).headers, propagation.join(null, right).headers],
      [expected.left, right],
    );
  },

  "remove and then set apply last, to any header"() {
    const input = { traceparent: traceparent(1), "x-request-id": "1", Keep: "1", Change: "1" };
    const changes = { remove: ["TraceParent", "x-request-id", "new"], set: { change: binary, new: "2" } };
    assert.deepEqual(propagation.combine([input], changes).headers, { Keep: "1", change: binary, new: "2" });
  },

  "bad arguments throw, naming the cause"() {
    const cases = [
      [
        () => propagation.combine([], { mode: "newest" }),
        /mode: "newest" is not one of preserve, drop, first, last, merge/,
      ],
      [() => propagation.accumulator({ mode: 1 }), /accumulator: mode: must be a string/],
      [() => propagation.join({}, {}, { source: "first" }), /source: "first" is not one of left, right, merge, none/],
      [() => propagation.join({}, {}, { mode: "merge" }), /unknown key "mode"/],
      [() => propagation.combine({}), /carriers: must be an array/],
      [() => propagation.combine(["text"]), /carrier: must be an object/],
      [() => propagation.combine([], { remove: "a" }), /remove: must be an array/],
      [() => propagation.trace("name", []), /fn: must be a function/],
    ];
    for (const [attempt, message] of cases) assert.throws(attempt, { name: "TypeError", message });
  },

  "with tracing off, the output still has a span of its own and the merged members"() {
    const inputs = [
      { traceparent: traceparent(1, "00"), tracestate: "a=1,b=1", baggage: "k=1,l=1" },
      { traceparent: "malformed", tracestate: "z=1", baggage: Buffer.from("k=2") },
      { traceparent: traceparent(2), tracestate: "b=2" },
      { traceparent: traceparent(1, "00") },
    ];
    const { headers, links } = propagation.combine(inputs, { mode: "drop" });
    assert.deepEqual([headers.tracestate, headers.baggage, linked(links)], ["a=1,b=1", "k=1,l=1", [1, 2]]);
    assert.match(headers.traceparent, /^00-(?!0{31})[\da-f]{32}-[\da-f]{16}-03$/);
    const last = propagation.combine(inputs).headers;
    assert.deepEqual([last.tracestate, last.baggage], ["b=2,a=1", "k=2,l=1"]);
    assert.match(propagation.combine([inputs[0], { traceparent: traceparent(3, "00") }]).headers.traceparent, /-02$/);
  },

  async "the output's span is exported, with capped links and the excess counted"(t) {
    const { finished } = await t.trace();
    const window = propagation.accumulator({ mode: "merge" });
    for (let n = 0; n < 2000; n++) window.add({ traceparent: traceparent(1 + (n % 1000)), tracestate: `k${n}=v` });
    const { headers, links, droppedLinks } = window.result();
    const [span] = await finished(1);
    assert.equal(headers.traceparent, `00-${span.traceId}-${span.spanId}-03`);
    assert.deepEqual([links.length, droppedLinks, span.links.length, span.droppedLinksCount], [128, 872, 128, 872]);
    assert.equal(headers.tracestate.split(",").length, 32);
  },

  async "trace is the child of one input and is linked to several"(t) {
    const { finished } = await t.trace();
    const one = { traceparent: traceparent(1), baggage: "k=1" };
    const sent = propagation.trace("one", one, () => propagation.inject());
    const inside = await propagation.trace(
      "several",
      [one, one, { traceparent: traceparent(2) }, undefined],
      async () => {
        await null;
        return tracing.current();
      },
    );
    const thrown = new RangeError("bad batch");
    await assert.rejects(
      propagation.trace("failing", new Map(), () => Promise.reject(thrown)),
      thrown,
    );
    const [child, several, failing] = await finished(3);
    assert.deepEqual([child.kind, child.traceId, child.parentSpanId, child.links], [5, traceId(1), spanId(1), []]);
    assert.deepEqual(sent, { traceparent: `00-${traceId(1)}-${child.spanId}-01`, baggage: "k=1" });
    assert.deepEqual([several.spanId, several.parentSpanId, linked(several.links)], [inside.spanId, undefined, [1, 2]]);
    assert.deepEqual(
      [failing.status, failing.attributes["error.type"]],
      [{ message: "bad batch", code: 2 }, "RangeError"],
    );
  },

  "one message's forwarded headers hold while it is handled, and a batch's and a credential do not"(t) {
    forwarding.configure({
      requestHeaders: ["x-tenant", "authorization"],
      destinations: [HOST],
      allowCredentials: true,
    });
    t.after(() => forwarding.configure({}));
    const message = { "X-Tenant": Buffer.from("acme"), authorization: "secret" };
    const read = () => [propagation.inject()["x-tenant"], forwarding.get("authorization")];
    assert.deepEqual(propagation.trace("one", message, read), ["acme", undefined]);
    assert.deepEqual(propagation.trace("batch", [message, { "x-tenant": "other" }], read), [undefined, undefined]);
  },

  async "inject adds the request's trace, baggage and forwarded headers to a copy, and no credential"(t) {
    const { finished } = await t.trace();
    forwarding.configure({
      requestHeaders: ["x-id", "x-own", "authorization"],
      destinations: [HOST],
      allowCredentials: true,
    });
    t.after(() => forwarding.configure({}));
    const given = Object.freeze({
      TraceParent: "stale",
      tracestate: "stale=1",
      baggage: "own=1",
      "X-Own": "own",
      key: binary,
    });
    let headers;
    const { port } = await t.serveNode((_, response) => {
      headers = propagation.inject(given);
      response.end();
    });
    await exchange(port, "/", { lines: ["x-id: 1", "x-own: 2", "authorization: secret", "baggage: k=v"] });
    const [span] = await finished(1);
    const traced = { traceparent: `00-${span.traceId}-${span.spanId}-03`, baggage: "k=v,own=1" };
    assert.deepEqual(headers, { ...traced, "X-Own": "own", key: binary, "x-id": "1" });
    assert.deepEqual(propagation.inject(given), given);
  },
};

// Reading and writing W3C Trace Context, Baggage and B3.

import assert from "node:assert/strict";
import { tracing } from "../../index.mjs";
import { answer } from "../harness/collector.mjs";
import { isNode, only } from "../harness/conditions.mjs";
import { exchange, HOST, sleep } from "../harness/sockets.mjs";

const TRACE = "0af7651916cd43dd8448eb211c80319c";
const SPAN = "b7ad6b7169203331";
const parent = (flags, trace = TRACE) => `traceparent: 00-${trace}-${SPAN}-${flags}`;

/** A traced service that calls an upstream. The result sends it header lines, and gives the upstream's request. */
async function relay(t, options, init) {
  const upstream = await t.serveRaw();
  await t.trace(options);
  const { port } = await t.serveNode(async (_, response) =>
    response.end(await (await fetch(upstream.url, init)).text()),
  );
  return async (...lines) => {
    await exchange(port, "/", { lines });
    const { values } = upstream.requests.at(-1);
    const [, traceId, spanId, flags] = values("traceparent")[0]?.split("-") ?? [];
    return { values, traceId, spanId, flags };
  };
}

export default {
  async "the sampled and random flags pass on, and unknown ones do not"(t) {
    const send = await relay(t);
    for (const [given, expected] of [
      ["00", "00"],
      ["01", "01"],
      ["02", "02"],
      ["ff", "03"],
    ]) {
      const { traceId, spanId, flags } = await send(parent(given));
      assert.deepEqual([traceId, flags], [TRACE, expected]);
      assert.notEqual(spanId, SPAN);
    }
  },

  async "tracestate passes on only when it and its traceparent are valid"(t) {
    const send = await relay(t);
    const state = async (...lines) => (await send(...lines)).values("tracestate");
    assert.deepEqual(await state(parent("01"), "tracestate: a=1,, b@c= 2"), ["a=1,b@c= 2"]);
    assert.deepEqual(await state(parent("01"), "tracestate: a=1,B=2"), []);
    assert.deepEqual(await state(parent("01"), `tracestate: ${Array.from({ length: 33 }, (_, n) => `k${n}=v`)}`), []);
    assert.deepEqual(await state("traceparent: broken", "tracestate: a=1"), []);
  },

  "repeated headers combine, except traceparent": only(isNode, async (t) => {
    const send = await relay(t);
    const { values } = await send(parent("01"), "tracestate: a=1", "tracestate: b=2", "baggage: c=3", "baggage: d=4");
    assert.deepEqual([values("tracestate"), values("baggage")], [["a=1,b=2"], ["c=3,d=4"]]);
    assert.notEqual((await send(parent("01"), parent("01"))).traceId, TRACE);
  }),

  async "polling with one Headers object keeps its baggage, and never grows it"(t) {
    const headers = new Headers({ baggage: "mine=1,shared=mine" });
    const send = await relay(t, {}, { headers });
    for (let n = 0; n < 100; n++) {
      assert.deepEqual((await send("baggage: shared=theirs, a=b%20c;p, bad")).values("baggage"), [
        "shared=mine,a=b%20c;p,mine=1",
      ]);
    }
    assert.deepEqual([...headers], [["baggage", "mine=1,shared=mine"]]);
  },

  async "B3 is read in both forms and written in the chosen ones"(t) {
    const send = await relay(t, { propagators: ["b3", "b3multi"], sampler: "parentbased_always_off" });
    const single = await send(`b3: ${TRACE.slice(16)}-${SPAN}-d`, "baggage: a=1");
    assert.match(single.values("b3")[0], new RegExp(`^0{16}${TRACE.slice(16)}-[\\da-f]{16}-1$`));
    assert.deepEqual([single.values("traceparent"), single.values("baggage")], [[], []]);
    const multi = (...more) => send(`X-B3-TraceId: ${TRACE}`, `X-B3-SpanId: ${SPAN}`, ...more);
    const { values } = await multi("X-B3-Sampled: 1");
    assert.deepEqual([values("x-b3-traceid"), values("x-b3-sampled")], [[TRACE], ["1"]]);
    assert.deepEqual((await multi()).values("x-b3-sampled"), ["0"]);
    assert.notEqual((await send("b3: nonsense")).values("x-b3-traceid")[0], TRACE);
  },

  async "each sampler decides as the specification says"(t) {
    const [low, high] = [`${TRACE.slice(0, 18)}7fffffffffffff`, `${TRACE.slice(0, 18)}80000000000000`];
    // For a sampled parent with a low id, and an unsampled parent with a high one.
    const expected = {
      always_on: ["01", "01"],
      always_off: ["00", "00"],
      traceidratio: ["00", "01"],
      parentbased_always_on: ["01", "00"],
      parentbased_always_off: ["01", "00"],
      parentbased_traceidratio: ["01", "00"],
    };
    for (const [sampler, flags] of Object.entries(expected)) {
      const send = await relay(t, { sampler, samplerArg: 0.5 });
      assert.deepEqual(
        [sampler, (await send(parent("01", low))).flags, (await send(parent("00", high))).flags],
        [sampler, ...flags],
      );
      for (let n = 0; n < 8; n++) {
        const root = await send();
        const isKept = sampler.endsWith("ratio") ? root.traceId[18] >= "8" : sampler.endsWith("on");
        assert.equal(root.flags, isKept ? "03" : "02");
      }
    }
  },

  async "a redirect does not carry trace headers past propagateTo"(t) {
    const outside = await t.serveRaw();
    const inside = await t.serveRaw(({ firstLine }) => {
      const status = firstLine.split(" ")[1].slice(1);
      return answer(status, { lines: [`Location: ${outside.url}/next`] });
    });
    await t.trace({ propagateTo: [`${HOST}:${inside.port}`] });
    const post = {
      method: "POST",
      body: "hi",
      headers: { authorization: "secret", "content-type": "a/b", "x-app": "1" },
    };
    for (const response of [
      await fetch(`${inside.url}/302`, post),
      await fetch(new Request(`${inside.url}/307`, post)),
    ]) {
      assert.deepEqual([response.url, response.redirected, await response.text()], [`${outside.url}/next`, true, "ok"]);
    }
    assert.equal((await fetch(`${inside.url}/302`, { redirect: "manual" })).status, 302);
    for (const { values } of inside.requests) assert.equal(values("traceparent").length, 1);
    const seen = outside.requests.map(({ firstLine, body, values }) =>
      [firstLine.split(" ")[0], body, ...["traceparent", "authorization", "content-type", "x-app"].map(values)].join(),
    );
    assert.deepEqual(seen, ["GET,,,,,1", "POST,hi,,,a/b,1"]);
  },

  "a request queued in an undici pool keeps its own trace": only(isNode, async (t) => {
    for (const name of process.versions.node >= "22.19" ? ["undici", "undici8"] : ["undici"]) {
      const undici = await import(name);
      const dispatcher = new undici.Agent({ connections: 1 });
      t.after(() => dispatcher.destroy());
      const upstream = await t.serveRaw((_, socket) => void sleep(5).then(() => socket.write(answer())));
      await t.trace();
      const { port } = await t.serveNode(async ({ url }, response) => {
        const init = { dispatcher, headers: { "x-expected": tracing.current().traceId } };
        await (url === "/fetch" ? undici.fetch(upstream.url, init) : undici.request(upstream.url, init));
        response.end();
      });
      await Promise.all(Array.from({ length: 12 }, (_, n) => exchange(port, n % 2 ? "/fetch" : "/")));
      for (const { values } of upstream.requests)
        assert.equal(values("traceparent")[0].slice(3, 35), values("x-expected")[0]);
    }
  }),
};

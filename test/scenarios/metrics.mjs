// The meter provider: instruments, callbacks, temporality, exemplars and the runtime's own metrics.

import assert from "node:assert/strict";
import { context, metrics, trace, ValueType } from "@opentelemetry/api";
import { metrics as olderMetrics } from "otel-api-1.9";
import { tracing } from "../../index.mjs";
import { answer, metricsOf } from "../harness/collector.mjs";
import { current } from "../harness/conditions.mjs";
import { setVariables } from "../harness/exporting.mjs";
import { sleep, until } from "../harness/sockets.mjs";

let meters = 0;
const newMeter = () => metrics.getMeter(`meter-${++meters}`);
const values = (metric) => metric?.points.map(({ attributes, value }) => [attributes, value]);
const named = (exports, name) => exports.flat().filter((metric) => metric.name === name);
const QUIET = { disabledInstrumentations: ["runtime-node"] };

function observe(t, observable, callback) {
  observable.addCallback(callback);
  t.after(() => observable.removeCallback(callback));
}

export default {
  async "both versions of the API reach the same metric, whatever the order of its attributes"(t) {
    const collector = await t.trace(QUIET);
    const options = { unit: "{order}", description: "Orders.", valueType: ValueType.INT };
    const [newer, older] = [metrics, olderMetrics].map((api) =>
      api.getMeter("shop", "1.0", { schemaUrl: "https://s/1" }),
    );
    newer.createCounter("orders", options).add(2.9, { a: "x", b: [1, 2], c: undefined });
    older.createCounter("orders", options).add(3, { b: [1, 2], a: "x" });
    older.createCounter("orders", options).add(1, { b: [1], a: "x" });
    await tracing.flush();
    const { scope, schemaUrl, unit, description, isMonotonic, points } = collector.metrics.orders;
    assert.deepEqual(
      [scope, schemaUrl, unit, description, isMonotonic],
      [{ name: "shop", version: "1.0" }, "https://s/1", "{order}", "Orders.", true],
    );
    assert.deepEqual(
      points.map(({ attributes, asInt }) => [attributes, asInt]),
      [
        [{ a: "x", b: [1, 2] }, "5"],
        [{ a: "x", b: [1] }, "1"],
      ],
    );
  },

  async "invalid values are left out, and nothing throws"(t) {
    const collector = await t.trace(QUIET);
    const meter = newMeter();
    const [counter, level, histogram] = [
      meter.createCounter("c"),
      meter.createUpDownCounter("u"),
      meter.createHistogram("h"),
    ];
    const hostile = new Proxy({}, { get: () => assert.fail(), ownKeys: () => assert.fail() });
    for (const value of [Number.NaN, Infinity, -Infinity, "1", 1n, null, undefined, hostile, Symbol(), -1, 2]) {
      counter.add(value, hostile);
      level.add(value, null);
      histogram.record(value, "text", hostile);
    }
    meter.createHistogram(hostile, hostile).record(1);
    meter.createObservableGauge("g").addCallback("no function");
    meter.addBatchObservableCallback(assert.fail, [hostile, 1]);
    await tracing.flush();
    const { c, u, h, ...others } = collector.metrics;
    assert.deepEqual(
      [values(c), values(u), h.points[0].count, h.points[0].sum, others],
      [[[{}, 2]], [[{}, 1]], "1", 2, {}],
    );
  },

  async "a name in another case is the same metric, and another unit or kind is another"(t) {
    const { exports } = await t.trace(QUIET);
    const meter = newMeter();
    meter.createHistogram("Wait", { advice: { explicitBucketBoundaries: [2, 1, Infinity] } }).record(1.5);
    meter.createHistogram("wait", { description: "later", advice: { explicitBucketBoundaries: [9] } }).record(3);
    meter.createHistogram("WAIT", { unit: "ms", advice: { explicitBucketBoundaries: [] } }).record(3);
    meter.createGauge("wait").record(-3);
    await tracing.flush();
    assert.deepEqual(
      exports[0].map(({ name, kind, points: [point] }) => [
        name,
        kind,
        point.explicitBounds,
        point.bucketCounts ?? point.value,
      ]),
      [
        ["Wait", "histogram", [1, 2], ["0", "1", "1"]],
        ["Wait", "histogram", [], ["1"]],
        ["Wait", "gauge", undefined, -3],
      ],
    );
  },

  async "beyond 2,000 series every measurement is still counted once, and known series go on"(t) {
    const collector = await t.trace(QUIET);
    const counter = newMeter().createCounter("users");
    for (let n = 0; n < 30_000; n++) {
      counter.add(1, { n });
      counter.add(1, { n: 0 });
    }
    await tracing.flush();
    const all = values(collector.metrics.users);
    assert.deepEqual(
      [all.length, all[0], all[1999]],
      [2000, [{ n: 0 }, 30_001], [{ "otel.metric.overflow": true }, 28_001]],
    );
  },

  async "much is sent in several requests, none of which replaces another"(t) {
    const collector = await t.trace(QUIET);
    for (const name of ["a", "b", "c", "d"]) {
      const counter = newMeter().createCounter(name);
      for (let n = 0; n < 1000; n++) counter.add(1, { n, wide: "w".repeat(800) });
    }
    await tracing.flush();
    assert.deepEqual(
      [collector.exports.length, Object.values(collector.metrics).map(({ points }) => points.length)],
      [2, Array(4).fill(1000)],
    );
  },

  async "attributes are read once, copied, and redacted before they tell series apart"(t) {
    const collector = await t.trace({ ...QUIET, redactPatterns: ["sk_\\w+"] });
    const counter = newMeter().createCounter("keys");
    const [nested, keys] = [{ at: 1 }, ["sk_1", "sk_2"]];
    const attributes = {
      get key() {
        return keys.shift();
      },
      nested,
    };
    counter.add(1, attributes);
    counter.add(1, attributes);
    nested.at = 2;
    counter.add(1, { nested });
    await tracing.flush();
    assert.deepEqual(values(collector.metrics.keys), [
      [{ key: "REDACTED", nested: { at: 1 } }, 2],
      [{ nested: { at: 2 } }, 1],
    ]);
  },

  async "an instrument outlives a restart of the tracer"(t) {
    const first = await t.trace(QUIET);
    const counter = newMeter().createCounter("kept");
    counter.add(1, { a: 1 });
    await tracing.shutdown();
    counter.add(10, { a: 1 });
    const second = await t.trace(QUIET);
    counter.add(100, { a: 1 });
    await tracing.flush();
    assert.deepEqual(
      [first, second].map((each) => values(each.metrics.kept)),
      [[[{ a: 1 }, 1]], [[{ a: 1 }, 100]]],
    );
  },

  async "a callback that throws, rejects or hangs costs only its own reading"(t) {
    const { exports } = await t.trace({ ...QUIET, metricExportTimeout: 300, logLevel: "none" });
    const gauge = newMeter().createObservableGauge("depth");
    let hangs = 0;
    const callbacks = {
      plain() {},
      slow: () => sleep(20),
      throws: assert.fail,
      rejects: async () => assert.fail(),
      hangs: () => new Promise(() => hangs++),
    };
    for (const [name, rest] of Object.entries(callbacks)) {
      observe(t, gauge, (result) => {
        result.observe(1, { name });
        return rest();
      });
    }
    for (const count of [1, 2]) await tracing.flush().then(() => until(() => exports.length === count));
    const names = named(exports, "depth").map(({ points }) => points.map(({ attributes }) => attributes.name));
    assert.deepEqual([names, hangs], [Array(2).fill(["plain", "slow"]), 2]);
  },

  async "a callback that is slower than the interval runs one at a time, and counts in a later export"(t) {
    const { exports } = await t.trace({ ...QUIET, metricExportInterval: 40 });
    const meter = newMeter();
    let [running, most] = [0, 0];
    observe(t, meter.createObservableGauge("quick"), (result) => result.observe(1));
    observe(t, meter.createObservableGauge("slow"), async (result) => {
      most = Math.max(most, ++running);
      await sleep(300);
      result.observe(running--);
    });
    await until(() => named(exports, "slow").length);
    assert.deepEqual([most, exports[0].map(({ name }) => name)], [1, ["quick"]]);
  },

  async "a batch callback observes only its own observables, outside any request, until it is removed"(t) {
    const { exports } = await t.trace(QUIET);
    const meter = newMeter();
    const [total, level, other] = [
      meter.createObservableCounter("total"),
      meter.createObservableUpDownCounter("level"),
      meter.createObservableGauge("other"),
    ];
    const callback = (result) => {
      for (const each of [total, level, other]) result.observe(each, 4, { traced: tracing.current() !== undefined });
    };
    meter.addBatchObservableCallback(callback, [total, level]);
    meter.addBatchObservableCallback(callback, [level, total]);
    await trace.getTracer("test").startActiveSpan("flushing", tracing.flush);
    meter.removeBatchObservableCallback(callback, [level, total]);
    await tracing.flush();
    assert.deepEqual(
      exports.map((all) => all.map((metric) => [metric.name, values(metric)])),
      [["total", "level"].map((name) => [name, [[{ traced: false }, 4]]])],
    );
  },

  async "shutdown waits for an asynchronous callback"(t) {
    const collector = await t.trace(QUIET);
    observe(t, newMeter().createObservableGauge("last"), (result) => sleep(30).then(() => result.observe(7)));
    await tracing.shutdown();
    assert.deepEqual(values(collector.metrics.last), [[{}, 7]]);
  },

  async "through an outage, deltas arrive once each, in order and with no gap"(t) {
    let [isDown, refused] = [false, 0];
    const options = { ...QUIET, temporalityPreference: "delta", metricExportInterval: 15, logLevel: "none" };
    const { exports } = await t.trace(options, (_, socket) => {
      if (!isDown) return undefined;
      return ++refused % 2 ? answer(503) : socket.destroy() && null;
    });
    const meter = newMeter();
    const [counter, level] = [meter.createCounter("work"), meter.createUpDownCounter("open")];
    let count = 0;
    observe(t, meter.createObservableCounter("seen"), (result) => result.observe(count));
    const work = async (isOver) => {
      for (; !isOver(); count++) {
        for (const each of [counter, level]) each.add(1);
        await sleep(3);
      }
    };
    await work(() => exports.length >= 3);
    isDown = true;
    await work(() => refused >= 2);
    isDown = false;
    await tracing.flush();
    const points = (name) => named(exports, name).flatMap((metric) => metric.points);
    const total = (name) => points(name).reduce((sum, { value }) => sum + value, 0);
    assert.deepEqual([total("work"), total("seen"), points("open").at(-1).value], [count, count, count]);
    points("seen").reduce((before, point) => assert.equal(point.startTimeUnixNano, before.timeUnixNano) ?? point);
    assert.deepEqual(
      ["work", "seen", "open"].map((name) => named(exports, name)[0].aggregationTemporality),
      [1, 1, 2],
    );
  },

  async "after an outage, only the newest totals are sent"(t) {
    const sent = [];
    await t.trace({ ...QUIET, metricExportInterval: 20 }, ({ bytes }) =>
      answer(sent.push(metricsOf(JSON.parse(bytes))[0].points[0].value) > 1 ? 200 : 503),
    );
    const counter = newMeter().createCounter("work");
    counter.add(1);
    await until(() => sent.length);
    counter.add(1);
    await until(() => sent.length > 1);
    assert.deepEqual(sent.slice(0, 2), [1, 2]);
  },

  async "each bucket of a histogram leads to its latest sampled span"(t) {
    const collector = await t.trace(QUIET);
    const histogram = newMeter().createHistogram("size", { advice: { explicitBucketBoundaries: [10, 20] } });
    const inSpan = (value) =>
      trace.getTracer("test").startActiveSpan("work", (span) => {
        histogram.record(value);
        return [value, span.spanContext().traceId, span.spanContext().spanId];
      });
    const [, small] = [inSpan(1), inSpan(2)];
    const remote = { traceId: "a".repeat(32), spanId: "b".repeat(16) };
    for (const [value, traceFlags] of [
      [30, 1],
      [15, 0],
      [3, 0],
    ])
      histogram.record(value, {}, trace.setSpanContext(context.active(), { ...remote, traceFlags }));
    await (await fetch((await t.serveNode((_, response) => response.end())).url)).text();
    const spans = await collector.finished(2);
    const exemplars = (name) =>
      collector.metrics[name].points[0].exemplars.map(({ asDouble, traceId, spanId }) => [asDouble, traceId, spanId]);
    assert.deepEqual(exemplars("size"), [small, [30, remote.traceId, remote.spanId]]);
    for (const [side, kind] of [
      ["server", 2],
      ["client", 3],
    ]) {
      const { milliseconds, traceId, spanId } = spans.find((span) => span.kind === kind);
      const [[seconds, ...ids]] = exemplars(`http.${side}.request.duration`);
      assert.deepEqual([(seconds * 1e3).toFixed(3), ...ids], [milliseconds.toFixed(3), traceId, spanId]);
    }
  },

  async "every measurement of one span leads to it, in one batch and in the next"(t) {
    const collector = await t.trace(QUIET);
    const histogram = newMeter().createHistogram("size", { advice: { explicitBucketBoundaries: [1, 2, 3, 4] } });
    const [a, b] = ["a", "b"].map((name) => trace.getTracer("test").startSpan(name));
    const spans = [a, a, b, a, a];
    for (const [index, span] of spans.entries()) {
      if (index === 4) await tracing.flush();
      histogram.record(index + 1, {}, trace.setSpan(context.active(), span));
    }
    await tracing.flush();
    assert.deepEqual(
      collector.metrics.size.points[0].exemplars.map(({ spanId }) => spanId),
      spans.map((span) => span.spanContext().spanId),
    );
  },

  async "OTEL_METRICS_EXEMPLAR_FILTER=always_off keeps none"(t) {
    setVariables(t, { OTEL_METRICS_EXEMPLAR_FILTER: "always_off" });
    const collector = await t.trace(QUIET);
    const { url } = await t.serveNode((_, response) => response.end(newMeter().createHistogram("size").record(1)));
    await (await fetch(url)).text();
    await collector.finished(2);
    assert.deepEqual(
      Object.values(collector.metrics).map(({ points }) => points[0].exemplars),
      Array(3).fill(undefined),
    );
  },

  async "the runtime's metrics show a blocked loop, and only what the runtime measures"(t) {
    const collector = await t.trace();
    await sleep(200);
    // However slow the machine, this is more than the young generation holds.
    for (let garbage = [], made = 0, end = Date.now() + 150; made < 2e6 || Date.now() < end; made++)
      if (garbage.push({}) > 1e5) garbage = [];
    await sleep(50);
    await tracing.flush();
    const first = (name) => collector.metrics[name].points[0].value;
    assert.ok(first("nodejs.eventloop.delay.max") > 0.1 && first("nodejs.eventloop.delay.min") < 0.1);
    assert.ok(Math.abs(first("process.memory.usage") - process.memoryUsage.rss()) <= process.memoryUsage.rss() / 2);
    assert.ok(first("process.cpu.time") > 0.01 && first("process.cpu.time") <= process.cpuUsage().user / 1e6);
    assert.ok(collector.metrics["v8js.memory.heap.used"].points.some(({ value }) => value > 1e5));
    const onlyNode = [
      "nodejs.eventloop.utilization",
      "nodejs.eventloop.time",
      "v8js.gc.duration",
      "v8js.memory.heap.limit",
    ];
    assert.deepEqual(
      onlyNode.filter((name) => name in collector.metrics),
      current.name === "node" ? onlyNode : [],
    );
  },
};

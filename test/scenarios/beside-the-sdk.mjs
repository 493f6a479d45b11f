// The same seeded calls go to tracehook and to the official SDK, and their decoded exports must agree.

import assert from "node:assert/strict";
import { logs, metrics, ROOT_CONTEXT, trace } from "@opentelemetry/api";
import { JsonLogsSerializer, JsonMetricsSerializer } from "@opentelemetry/otlp-transformer";
import { LoggerProvider } from "@opentelemetry/sdk-logs";
import { MeterProvider, MetricReader } from "@opentelemetry/sdk-metrics";
import { tracing } from "../../index.mjs";
import { logsOf, metricsOf } from "../harness/collector.mjs";
import { generator } from "../harness/seeded.mjs";

const KINDS = [
  "Counter",
  "UpDownCounter",
  "Histogram",
  "Gauge",
  "ObservableCounter",
  "ObservableUpDownCounter",
  "ObservableGauge",
];
const DELTA_KINDS = { cumulative: /^$/, delta: /^(?!.*UP_DOWN)/, lowmemory: /^(COUNTER|HISTOGRAM)$/ };
/** Each is exact in binary, so that the order of a sum does not show. */
const AMOUNTS = [0, 1, 2, 5, 0.5, 7.75, 10, 260, 1e6, -1, -2.5, "3", undefined];
const SCALARS = ["", "a", "é😀", "1", 1, 0.5, -3, true, false];

const decode = (bytes) => JSON.parse(Buffer.from(bytes));
const sorted = (items) => items.map((item) => JSON.stringify(item)).sort();

function someAttributes({ pick }, values, keys = ["k", "k.2", "z"]) {
  const entries = Array.from({ length: pick([0, 1, 1, 2, 3]) }, () => [pick(keys), pick(values)]);
  return Object.fromEntries(entries);
}

/** Makes every kind of instrument, and returns a round of calls on them. */
function exercise(provider, seed) {
  const random = generator(seed);
  const { pick } = random;
  const attributes = () => someAttributes(random, [...SCALARS, ["a", "b"], [1], []]);
  const [steps, callbacks] = [[], []];
  for (const [index, kind] of [...KINDS, ...KINDS, ...KINDS].entries()) {
    const meter = provider.getMeter(`${pick(["shop", "cart"])}-${seed}`, pick([undefined, "1.0"]));
    const advice = pick([
      undefined,
      { explicitBucketBoundaries: [1, 7.75, 100] },
      { explicitBucketBoundaries: [10, 0] },
    ]);
    const options = {
      unit: pick([undefined, "ms"]),
      description: pick([undefined, "Text."]),
      valueType: pick([0, 1, undefined]),
      advice,
    };
    const instrument = meter[`create${kind}`](`m${index}`, options);
    if (!kind.startsWith("Observable")) {
      steps.push(() => instrument[instrument.add ? "add" : "record"](pick(AMOUNTS), attributes()));
      continue;
    }
    const totals = [0, 0, 0];
    steps.push(() => {
      totals[pick([0, 1, 2])] += pick(kind === "ObservableCounter" ? [0, 1, 2.5] : [1, -4.5]);
    });
    const read = (observe) => totals.map((total, n) => observe(total, { n }));
    const [single, batch] = [
      async (result) => read(result.observe.bind(result)),
      (result) => read(result.observe.bind(result, instrument)),
    ];
    if (pick([true, false])) instrument.addCallback(single);
    else meter.addBatchObservableCallback(batch, [instrument]);
    callbacks.push(() => instrument.removeCallback(single) ?? meter.removeBatchObservableCallback(batch, [instrument]));
  }
  return {
    round: (calls) => Array.from({ length: calls }, () => pick(steps)()),
    end: () => callbacks.map((remove) => remove()),
  };
}

function pointsOf(all) {
  const points = all.flatMap(
    ({ scope, name, unit, description, kind, isMonotonic = false, aggregationTemporality, points }) =>
      points.map(({ attributes, value, asInt, count, sum, min, max, bucketCounts, explicitBounds }) => [
        [scope.name, scope.version ?? "", name, unit, description, kind, isMonotonic, aggregationTemporality],
        sorted(Object.entries(attributes)),
        [value, asInt !== undefined, Number(count), sum, min, max, bucketCounts?.map(Number), explicitBounds],
      ]),
  );
  return sorted(points);
}

async function compareMetrics(t, temporalityPreference, seed) {
  const { exports } = await t.trace({
    temporalityPreference,
    disabledInstrumentations: ["runtime-node"],
    logLevel: "none",
  });
  const aggregationTemporalitySelector = (kind) => (DELTA_KINDS[temporalityPreference].test(kind) ? 0 : 1);
  const reader = new MetricReader({ aggregationTemporalitySelector });
  const [ours, theirs] = [metrics, new MeterProvider({ readers: [reader] })].map((provider) =>
    exercise(provider, seed),
  );
  t.after(ours.end);
  for (const calls of [2000, 20, 0, 500]) {
    for (const side of [ours, theirs]) side.round(calls);
    await tracing.flush();
    const { resourceMetrics } = await reader.collect();
    const expected = pointsOf(metricsOf(decode(JsonMetricsSerializer.serializeRequest(resourceMetrics))));
    assert.ok(expected.length >= 27);
    assert.deepEqual(pointsOf(exports.splice(0).flat()), expected);
  }
}

function emitRecords(provider) {
  const random = generator(16);
  const { pick } = random;
  const values = [
    ...SCALARS,
    "a longer text",
    ["a", 1],
    { in: { deep: [true, "a longer text"] } },
    new Uint8Array([1, 255]),
  ];
  const failure = Object.assign(new TypeError("no"), { stack: "TypeError: no" });
  for (let n = 0; n < 600; n++) {
    const spanContext = { traceId: pick("19f").repeat(32), spanId: pick("2e").repeat(16), traceFlags: pick([0, 1]) };
    provider
      .getLogger(pick(["shop", "cart", ""]), pick([undefined, "2"]), pick([undefined, { attributes: { team: "a" } }]))
      .emit({
        timestamp: pick([1.7e12 + n, new Date(1.7e12 + n), [1.7e9, n * 1e6]]),
        observedTimestamp: 1.8e12 + n,
        severityNumber: pick([undefined, 1, 9, 24]),
        severityText: pick([undefined, "info", "Loud"]),
        eventName: pick([undefined, "order.placed"]),
        body: pick([undefined, ...values]),
        attributes: someAttributes(random, values, ["a", "b", "c", "exception.type"]),
        exception: pick([undefined, undefined, failure, "text", { code: "E_X", message: "coded" }]),
        context: pick([ROOT_CONTEXT, trace.setSpanContext(ROOT_CONTEXT, spanContext)]),
      });
  }
}

export default {
  "cumulative metrics": (t) => compareMetrics(t, "cumulative", 1),
  "delta metrics": (t) => compareMetrics(t, "delta", 2),
  "low-memory metrics": (t) => compareMetrics(t, "lowmemory", 3),

  async "log records, within the same limits"(t) {
    const collector = await t.trace({ logAttributeCountLimit: 4, logAttributeValueLengthLimit: 9 });
    const records = [];
    const logRecordLimits = { attributeCountLimit: 4, attributeValueLengthLimit: 9 };
    for (const provider of [
      logs,
      new LoggerProvider({ logRecordLimits, processors: [{ onEmit: (record) => records.push(record) }] }),
    ])
      emitRecords(provider);
    await tracing.flush();
    const inOrder = (all) =>
      JSON.parse(JSON.stringify(all.map((each) => ({ ...each, flags: each.flags ?? 0 })))).sort(
        (a, b) => a.observedTimeUnixNano - b.observedTimeUnixNano,
      );
    const expected = inOrder(logsOf(decode(JsonLogsSerializer.serializeRequest(records))));
    assert.equal(expected.length, 600);
    assert.deepEqual(inOrder(collector.logs), expected);
  },
};

// The logger provider: records, their limits, and their own queue and counts.

import assert from "node:assert/strict";
import { context, logs, trace } from "@opentelemetry/api";
import { logs as olderLogs } from "@opentelemetry/api-logs";
import { tracing } from "../../index.mjs";
import { counts, makeSpans } from "../harness/exporting.mjs";
import { sleep, until } from "../harness/sockets.mjs";

const NO_METRICS = { metricsExporter: "none" };
const emit = (record) => logs.getLogger("test").emit(record);

export default {
  async "both APIs give records that carry their request's span"(t) {
    const collector = await t.trace();
    const { url } = await t.serveNode(async (_, response) => {
      await sleep(1);
      for (const api of [logs, olderLogs])
        api.getLogger("shop", "1.0").emit({ severityNumber: 13, severityText: "warn", body: "low" });
      response.end();
    });
    await (await fetch(url)).text();
    emit({ body: "outside" });
    const { traceId, spanId } = (await collector.finished(2)).find(({ kind }) => kind === 2);
    assert.deepEqual(
      collector.logs.map((each) => [
        each.scope.name,
        each.severityNumber,
        each.body,
        each.traceId,
        each.spanId,
        each.flags & 1,
      ]),
      [
        ...Array(2).fill(["shop", 13, "low", traceId, spanId, 1]),
        ["test", undefined, "outside", undefined, undefined, 0],
      ],
    );
    assert.ok(Math.abs(Number(collector.logs[0].timeUnixNano) / 1e6 - Date.now()) < 20_000);
    assert.deepEqual(counts(tracing.stats("logs")), [3, 0, 0]);
  },

  async "nothing is sent until there is a record, and then it leaves by itself"(t) {
    const { requests } = await t.trace({ ...NO_METRICS, logScheduleDelay: 20, logs: { headers: { own: "1" } } });
    await tracing.flush();
    assert.equal(requests.length, 0);
    emit({});
    await until(() => requests.length);
    assert.deepEqual([requests[0].firstLine, requests[0].values("own")], ["POST /v1/logs HTTP/1.1", ["1"]]);
  },

  async "a logger is enabled only while logs go somewhere"(t) {
    await t.trace({ logsExporter: "none" });
    const logger = logs.getLogger("test");
    logger.emit({ body: "lost" });
    assert.deepEqual([logger.enabled(), counts(tracing.stats("logs"))], [false, [0, 0, 0]]);
    await t.trace();
    assert.equal(logger.enabled(), true);
  },

  async "getters run once, cycles and huge values are cut, and nothing throws"(t) {
    const collector = await t.trace({
      ...NO_METRICS,
      maxConcurrentExports: 1,
      logAttributeCountLimit: 3,
      logAttributeValueLengthLimit: 5,
    });
    let reads = 0;
    const body = {
      get read() {
        return ++reads;
      },
      huge: "é".repeat(1e6),
    };
    body.self = body;
    emit({
      body,
      attributes: {
        get a() {
          return ++reads;
        },
        b: ["123456"],
        c: 1n,
        d: 1,
      },
    });
    emit({ body: Array(1e5).fill("x".repeat(1e5)) });
    const hostile = new Proxy({}, { get: () => assert.fail(), ownKeys: () => assert.fail() });
    for (const record of [undefined, null, hostile]) emit(record);
    emit({
      body: hostile,
      attributes: hostile,
      context: hostile,
      timestamp: hostile,
      exception: hostile,
      severityNumber: 99,
    });
    await tracing.flush();
    const [first, second, third, ...rest] = collector.logs;
    assert.deepEqual(
      [first.body, first.attributes, first.droppedAttributesCount],
      [{ read: 2, huge: "é".repeat(65_536), self: null }, { a: 1, b: ["12345"], c: 1 }, 1],
    );
    assert.deepEqual([second.body.length, second.body[0].length, second.body[20].length], [10_000, 65_536, 128]);
    assert.deepEqual([third.body, third.severityNumber, rest, reads], [undefined, undefined, [], 2]);
  },

  async "bodies, attributes and errors are redacted"(t) {
    const collector = await t.trace({ redactPatterns: ["sk_\\w+"] });
    const logger = logs.getLogger("test", undefined, { attributes: { tenant: "sk_0" } });
    logger.emit({
      body: "GET https://h/?token=1 with sk_1",
      attributes: { deep: { key: "sk_2" } },
      exception: new RangeError("sk_3"),
    });
    logger.emit({ body: `${"x".repeat(65_530)} sk_SECRET` });
    await tracing.flush();
    const [{ body, attributes }] = collector.logs;
    assert.deepEqual(
      [body, attributes.deep, attributes["exception.type"]],
      ["GET https://h/?token=REDACTED with REDACTED", { key: "REDACTED" }, "RangeError"],
    );
    assert.doesNotMatch(JSON.stringify(collector.logs), /sk_/);
  },

  async "a record takes the context that it is given, sampled or not"(t) {
    const collector = await t.trace();
    const ids = { traceId: "a".repeat(32), spanId: "b".repeat(16) };
    emit({ context: trace.setSpanContext(context.active(), { ...ids, traceFlags: 0 }) });
    await tracing.flush();
    const [{ traceId, spanId, flags }] = collector.logs;
    assert.deepEqual({ traceId, spanId, flags }, { ...ids, flags: 0 });
  },

  async "a flood of logs to a stalled collector costs no span, and every record is counted"(t) {
    const options = {
      ...NO_METRICS,
      logMaxQueueSize: 1000,
      logs: { timeout: 200 },
      scheduleDelay: 1,
      logLevel: "none",
    };
    const { spans } = await t.trace(options, ({ firstLine }) => (firstLine.includes("/logs") ? null : undefined));
    const logger = logs.getLogger("flood");
    for (let n = 0; n < 200_000; n++) {
      logger.emit({ body: "again", attributes: { n } });
      if (n % 1000 === 0) makeSpans(1);
    }
    await until(() => tracing.stats().exported === 200 && tracing.stats("logs").queued <= 1000);
    assert.deepEqual([spans.length, counts(), counts(tracing.stats("logs"))], [200, [200, 0, 0], [0, 199_000, 1000]]);
  },
};

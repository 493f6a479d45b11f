// The official SDK with only what these servers need. On Bun, @hono/otel makes the server's spans.

const { NodeSDK } = require("@opentelemetry/sdk-node");
const { BatchSpanProcessor } = require("@opentelemetry/sdk-trace");
const { OTLPTraceExporter } = require("@opentelemetry/exporter-trace-otlp-proto");

const instrumentations = [];
if (!process.versions.bun) {
  instrumentations.push(new (require("@opentelemetry/instrumentation-http").HttpInstrumentation)());
}
if (process.env.WORKLOAD === "call") {
  instrumentations.push(new (require("@opentelemetry/instrumentation-undici").UndiciInstrumentation)());
}
if (process.env.WORKLOAD === "pg") {
  // Otherwise each query of a pool has a second span.
  instrumentations.push(
    new (require("@opentelemetry/instrumentation-pg").PgInstrumentation)({ ignoreConnectSpans: true }),
  );
}
if (process.env.WORKLOAD === "ioredis") {
  instrumentations.push(new (require("@opentelemetry/instrumentation-ioredis").IORedisInstrumentation)());
}

const exporter = new OTLPTraceExporter({ concurrencyLimit: 1024 });
const processor = new BatchSpanProcessor({
  exporter,
  maxQueueSize: Number(process.env.OTEL_BSP_MAX_QUEUE_SIZE),
});
new NodeSDK({ spanProcessors: [processor], instrumentations }).start();

globalThis.flushTelemetry = async () => {
  await processor.forceFlush();
  await exporter.forceFlush();
};

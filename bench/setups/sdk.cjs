// The official SDK, with only the instrumentations that give what tracehook gives. On Bun, @hono/otel makes the server's spans.

const { NodeSDK } = require("@opentelemetry/sdk-node");
const { BatchSpanProcessor } = require("@opentelemetry/sdk-trace");
const { OTLPTraceExporter } = require("@opentelemetry/exporter-trace-otlp-proto");

const { WORKLOAD, OTEL_METRICS_EXPORTER, OTEL_LOGS_EXPORTER, OTEL_BSP_MAX_QUEUE_SIZE } = process.env;
const [isNode, isService, maxQueueSize] = [
  !process.versions.bun,
  WORKLOAD === "service",
  Number(OTEL_BSP_MAX_QUEUE_SIZE),
];

const instrumentations = [
  [isNode, "http", "HttpInstrumentation"],
  [isService || WORKLOAD === "call", "undici", "UndiciInstrumentation"],
  // Otherwise each query of a pool has a second span.
  [isService || WORKLOAD === "pg", "pg", "PgInstrumentation", { ignoreConnectSpans: true }],
  [isService || WORKLOAD === "ioredis", "ioredis", "IORedisInstrumentation"],
  // For the route, and no span of its own.
  [
    isService && isNode,
    "express",
    "ExpressInstrumentation",
    { ignoreLayersType: ["middleware", "router", "request_handler"] },
  ],
  [isService && isNode, "runtime-node", "RuntimeNodeInstrumentation"],
].flatMap(([isWanted, name, exported, options]) =>
  isWanted ? new (require(`@opentelemetry/instrumentation-${name}`)[exported])(options) : [],
);

const exporter = new OTLPTraceExporter({ concurrencyLimit: 1024 });
const [spanProcessors, metricReaders, logRecordProcessors] = [
  [new BatchSpanProcessor({ exporter, maxQueueSize })],
  [],
  [],
];
const exporters = [exporter];
if (OTEL_METRICS_EXPORTER === "otlp") {
  const exporter = new (require("@opentelemetry/exporter-metrics-otlp-proto").OTLPMetricExporter)();
  metricReaders.push(new (require("@opentelemetry/sdk-metrics").PeriodicExportingMetricReader)({ exporter }));
}
if (OTEL_LOGS_EXPORTER === "otlp") {
  const exporter = new (require("@opentelemetry/exporter-logs-otlp-proto").OTLPLogExporter)({ concurrencyLimit: 1024 });
  logRecordProcessors.push(
    new (require("@opentelemetry/sdk-logs").BatchLogRecordProcessor)({ exporter, maxQueueSize }),
  );
  exporters.push(exporter);
}
new NodeSDK({ spanProcessors, metricReaders, logRecordProcessors, instrumentations }).start();

globalThis.flushTelemetry = async () => {
  for (const each of [...spanProcessors, ...metricReaders, ...logRecordProcessors, ...exporters])
    await each.forceFlush();
};

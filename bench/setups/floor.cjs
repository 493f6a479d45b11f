// What the floors of both runtimes share: a context, and the least that sees a database call and the runtime's metrics.

const { AsyncLocalStorage } = require("node:async_hooks");

const { WORKLOAD, OTEL_METRICS_EXPORTER } = process.env;
const storage = new AsyncLocalStorage();

/** `method` returns a promise. The caller gets a derived one, so that an unhandled rejection stays unhandled. */
function time(prototype, name) {
  const method = prototype[name];
  prototype[name] = function (asked) {
    const facts = [performance.now(), storage.getStore(), asked];
    return Reflect.apply(method, this, arguments).then((result) => {
      facts.push(performance.now());
      return result;
    });
  };
}

if (WORKLOAD === "service" || WORKLOAD === "pg") time(require("pg").Pool.prototype, "query");
if (WORKLOAD === "service" || WORKLOAD === "ioredis") time(require("ioredis").prototype, "sendCommand");

if (OTEL_METRICS_EXPORTER === "otlp") {
  const { monitorEventLoopDelay, PerformanceObserver } = require("node:perf_hooks");
  monitorEventLoopDelay({ resolution: 10 }).enable();
  if (PerformanceObserver.supportedEntryTypes.includes("gc"))
    new PerformanceObserver(() => {}).observe({ entryTypes: ["gc"] });
}

module.exports = { storage, TRACEPARENT: "00-0af7651916cd43dd8448eb211c80319c-00f067aa0ba902b7-01" };

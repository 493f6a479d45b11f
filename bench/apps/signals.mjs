// Calls to the API for metrics or logs, with no server around them. Each hundred is made in a sampled span's context.

import { createRequire } from "node:module";
import { announce, counters } from "./control.mjs";

const { context, logs, metrics, trace } = createRequire(import.meta.url)("@opentelemetry/api");

const ROUTES = ["/", "/orders", "/orders/:id", "/products", "/cart"];
const attributes = (n) => ({ "http.route": ROUTES[n % 5], "shop.tier": n % 2 ? "free" : "paid", "shop.region": "eu" });
const [meter, logger] = [metrics.getMeter("bench"), logs.getLogger("bench")];
const [counter, histogram] = [meter.createCounter("orders"), meter.createHistogram("basket")];

const call = {
  counter: (n) => counter.add(1, attributes(n)),
  histogram: (n) => histogram.record(n * 1.5, attributes(n)),
  log: (n) => logger.emit({ severityNumber: 9, severityText: "info", body: "Order placed", attributes: attributes(n) }),
}[process.env.WORKLOAD];

const traced = trace.setSpan(context.active(), trace.getTracer("bench").startSpan("job"));

function hundredCalls() {
  for (let n = 0; n < 100; n++) call(n);
  counters.requests += 100;
}

announce(undefined, async (seconds) => {
  for (const until = performance.now() + 1000 * seconds; performance.now() < until; ) {
    for (let n = 0; n < 5; n++) context.with(traced, hundredCalls);
    // A record that is dropped is cheap, so no more are made than the exporter takes.
    if (process.env.WORKLOAD === "log" && counters.requests % 20_000 === 0) await globalThis.flushTelemetry?.();
    await new Promise(setImmediate);
  }
});

// How fast a new process delivers a backlog to a collector that takes 200 ms over each answer.

import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { answer, startCollector } from "../test/harness/collector.mjs";
import { startGrpcCollector } from "../test/harness/grpc-collector.mjs";
import { bench, runtimes } from "./harness/machine.mjs";
import { summarize } from "./harness/statistics.mjs";
import { spread, table } from "./harness/tables.mjs";

const ROUND_TRIP_MS = 200;
const SPANS = 60_000;
const STARTS = 3;

const SOURCE = `const { tracing } = require("../index.js"), { trace } = require("@opentelemetry/api");
  const start = performance.now();
  tracing.start();
  const attributes = { "url.path": "/products/7", "user_agent.original": "a".repeat(200) };
  for (let n = 0; n < ${SPANS}; n++) trace.getTracer("bench").startSpan("GET /products/:id", { attributes }).end();
  tracing.flush().then(() => console.log(String((1000 * tracing.stats().exported) / (performance.now() - start))));`;

const collectors = {
  "http/protobuf": () => startCollector((_, socket) => setTimeout(() => socket.write(answer()), ROUND_TRIP_MS) && null),
  grpc: () => startGrpcCollector(() => Bun.sleep(ROUND_TRIP_MS)),
};

export async function measureThroughput() {
  const results = {};
  for (const [protocol, start] of Object.entries(collectors)) {
    const rates = [];
    while (rates.length < STARTS) {
      const collector = await start();
      const env = { OTEL_EXPORTER_OTLP_ENDPOINT: collector.url, OTEL_EXPORTER_OTLP_PROTOCOL: protocol };
      rates.push(Number((await promisify(execFile)(runtimes.node, ["-e", SOURCE], { cwd: bench, env })).stdout));
      collector.close();
    }
    results[protocol] = summarize(rates);
  }
  return results;
}

export const throughputTable = (results) =>
  table(
    ["protocol", "spans a second"],
    Object.entries(results).map(([protocol, rate]) => [protocol, spread(rate, 0)]),
  );

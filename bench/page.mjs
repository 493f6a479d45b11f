// npm run bench:page: writes the latest results of `npm run bench` and `npm run soak` into the docs.
// Each figure goes between a pair of comments, `<!-- name -->` and `<!-- /name -->`; the text around them is kept.

import { readFileSync, writeFileSync } from "node:fs";
import { root } from "../scripts/tools.mjs";
import { barChart } from "./harness/chart.mjs";
import { readResults } from "./harness/results.mjs";
import {
  accumulatorTable,
  callsTable,
  fraction,
  HEADLINES,
  headlineTable,
  loadTable,
  NAMES,
  soakTable,
  startupTable,
  stepsTable,
  table,
} from "./harness/tables.mjs";
import { throughputTable } from "./throughput.mjs";
import { trailersTable } from "./trailers.mjs";

const RUNTIMES = ["bun", "node"];
const results = readResults();

class Unmeasured extends Error {}

function result(id) {
  if (results[id] === undefined) throw new Unmeasured(`There is no result for ${id}, so its figures stay as they are.`);
  return results[id];
}

const row = (runtime, group, name) => result(`${runtime}-${group}`).find((each) => each.name === name);
const ofSdk = (group, name) => (runtime) => row(runtime, group, name).ofSdk.median;

const memory = (runtime) =>
  row(runtime, "service", "tracer").addedPeak / row(runtime, "service", "official SDK").addedPeak;

const SHARES = {
  "a request of the real service": ofSdk("service", "tracer"),
  "a hello-world request": ofSdk("hello", "tracer"),
  "hello world with one HTTP call": ofSdk("call", "tracer"),
  "a manual span with 10 attributes": ofSdk("spans", "tracer"),
  "a `pg` query": ofSdk("pg", "tracer"),
  "an `ioredis` command": ofSdk("ioredis", "tracer"),
  "`counter.add`": ofSdk("counter", "tracer"),
  "`histogram.record`": ofSdk("histogram", "tracer"),
  "`logger.emit`": ofSdk("log", "tracer"),
  "start-up time": (runtime) => result("startup")[runtime].share,
  "start-up time in Docker, where Bun has no cache": (runtime) =>
    result("startup")[runtime === "bun" ? "uncachedBun" : runtime].share,
  "the real service's memory": memory,
};

function sharesTable() {
  const rows = Object.entries(SHARES).map(([name, share]) => [
    name,
    ...RUNTIMES.map((runtime) => fraction(share(runtime))),
  ]);
  return table(["what tracehook adds, as a share of the SDK's", ...RUNTIMES.map((runtime) => NAMES[runtime])], rows);
}

function chart() {
  const bar = (runtime, group, name, label) => ({
    label,
    value: row(runtime, group, name).added.median,
    isOurs: name === "tracer",
  });
  const sections = Object.entries(HEADLINES).flatMap(([group, title]) =>
    RUNTIMES.map((runtime) => ({
      title: `${title} on ${NAMES[runtime]}`,
      bars: [bar(runtime, group, "official SDK", "official SDK"), bar(runtime, group, "tracer", "tracehook")],
    })),
  );
  return barChart("CPU that telemetry adds to a request", "µs", sections);
}

const groupTables = (group) =>
  RUNTIMES.map((runtime) => `${NAMES[runtime]}:\n\n${loadTable(result(`${runtime}-${group}`))}`).join("\n\n");

const DATABASES = {
  "node-pg": "`pg` on Node",
  "bun-pg": "`pg` on Bun",
  "node-ioredis": "`ioredis` on Node",
  "bun-ioredis": "`ioredis` on Bun",
  "bun-sql": "`Bun.SQL`",
  "bun-sqlite": "`bun:sqlite`",
};

const SIGNALS = { counter: "`counter.add`", histogram: "`histogram.record`", log: "`logger.emit`" };

function signalsTable() {
  const rows = Object.entries(SIGNALS).flatMap(([id, call]) =>
    RUNTIMES.map((runtime) => [`${call} on ${NAMES[runtime]}`, result(`${runtime}-${id}`)]),
  );
  return callsTable(Object.fromEntries(rows), "ns");
}

function machine() {
  const { hardware, versions } = result("machine");
  const software = Object.entries(versions).map((entry) => entry.join(" "));
  return `Measured on ${hardware}, with ${software.join(", ")}.`;
}

const blocks = {
  headline: () => headlineTable(result),
  machine,
  shares: sharesTable,
  size: () => `The installed package is ${result("size").toFixed(1)} MB.`,
  steps: () => stepsTable(result("steps")),
  startup: () => startupTable(result("startup")),
  accumulator: () => accumulatorTable(result("accumulator")),
  trailers: () => trailersTable(result("trailers")),
  throughput: () => throughputTable(result("throughput")),
  signals: signalsTable,
  soak: () => soakTable(result("soak")),
  databases: () => callsTable(Object.fromEntries(Object.entries(DATABASES).map(([id, title]) => [title, result(id)]))),
  ...Object.fromEntries(
    ["service", "hello", "call", "json", "spans", "scale"].map((group) => [group, () => groupTables(group)]),
  ),
};

/** What `make` gives, or nothing if a part that it needs has not been measured here. */
function ifMeasured(make) {
  try {
    return make();
  } catch (error) {
    if (!(error instanceof Unmeasured)) throw error;
    console.error(error.message);
    return undefined;
  }
}

ifMeasured(() => writeFileSync(`${root}docs/performance.svg`, chart()));
for (const page of ["README.md", "docs/performance.md", "bench/results.md"]) {
  const fill = (old, name) => ifMeasured(() => `<!-- ${name} -->\n\n${blocks[name]()}\n\n<!-- /${name} -->`) ?? old;
  writeFileSync(root + page, readFileSync(root + page, "utf8").replace(/<!-- (\w+) -->[\s\S]*?<!-- \/\1 -->/g, fill));
}

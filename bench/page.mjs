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
  loadTable,
  NAMES,
  soakTable,
  startupTable,
  stepsTable,
  table,
} from "./harness/tables.mjs";
import { throughputTable } from "./throughput.mjs";
import { trailersTable } from "./trailers.mjs";

const RUNTIMES = ["node", "bun"];
const results = readResults();

class Unmeasured extends Error {}

function result(id) {
  if (results[id] === undefined) throw new Unmeasured(`There is no result for ${id}, so its figures stay as they are.`);
  return results[id];
}

const row = (runtime, group, name) => result(`${runtime}-${group}`).find((each) => each.name === name);
const ofSdk = (group, name) => (runtime) => row(runtime, group, name).ofSdk.median;

/** What is measured, its share of what the SDK adds, and the denominators of the targets for Node and for Bun. */
const TARGETS = [
  ["CPU per hello-world request", ofSdk("hello", "tracer"), 8, 5],
  ["the same with one outgoing call", ofSdk("call", "tracer"), 5, 4],
  ["a manual span with 10 attributes", ofSdk("spans", "tracer"), 4, 4],
  ["start-up time", (runtime) => result("startup")[runtime].share, 5, 5],
  [
    "memory under load",
    (runtime) => row(runtime, "hello", "tracer").addedPeak / row(runtime, "hello", "official SDK").addedPeak,
    3,
    3,
  ],
  ["one instrument, hello-world", ofSdk("hello", "one instrument"), 8, 5],
  ["forwarding three headers on a call", ofSdk("call", "forwarding 3 headers"), 10, 10],
];

function targetsTable() {
  const rows = TARGETS.map(([name, share, ...targets]) => [
    name,
    ...RUNTIMES.flatMap((runtime, i) => [
      fraction(share(runtime)),
      `1/${targets[i]}${share(runtime) <= 1 / targets[i] ? "" : ", missed"}`,
    ]),
  ]);
  return table(["added, as a share of the SDK's", "Node", "target", "Bun", "target"], rows);
}

function headline() {
  const added = (runtime, name) => `${row(runtime, "hello", name).added.median.toFixed(1)} µs`;
  const rows = RUNTIMES.map((runtime) => [
    `${NAMES[runtime]} ${result("machine").versions[runtime]}`,
    `${row(runtime, "hello", "bare").cpu.median.toFixed(1)} µs`,
    added(runtime, "official SDK"),
    `${added(runtime, "tracer")} (${fraction(ofSdk("hello", "tracer")(runtime))})`,
  ]);
  return table(["CPU per hello-world request", "bare", "the official SDK adds", "tracehook adds"], rows);
}

function chart() {
  const sections = RUNTIMES.map((runtime) => ({
    title: runtime === "node" ? "Node and Deno" : "Bun",
    bars: result(`${runtime}-hello`)
      .filter(({ name, delivered }) => delivered !== undefined && name !== "tracer with metrics")
      .map(({ name, added }) => ({
        label: name === "tracer" ? "tracehook" : name,
        value: added.median,
        isOurs: name === "tracer",
      })),
  }));
  return barChart("CPU that tracing adds to a hello-world request", "µs", sections);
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

function machine() {
  const { hardware, versions } = result("machine");
  const software = Object.entries(versions).map((entry) => entry.join(" "));
  return `Measured on ${hardware}, with ${software.join(", ")}.`;
}

const blocks = {
  headline,
  machine,
  targets: targetsTable,
  size: () => `The installed package is ${result("size").toFixed(1)} MB.`,
  steps: () => stepsTable(result("steps")),
  startup: () => startupTable(result("startup")),
  accumulator: () => accumulatorTable(result("accumulator")),
  trailers: () => trailersTable(result("trailers")),
  throughput: () => throughputTable(result("throughput")),
  soak: () => soakTable(result("soak")),
  databases: () => callsTable(Object.fromEntries(Object.entries(DATABASES).map(([id, title]) => [title, result(id)]))),
  ...Object.fromEntries(["hello", "call", "json", "spans", "scale"].map((group) => [group, () => groupTables(group)])),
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
for (const page of ["README.md", "docs/performance.md"]) {
  const fill = (old, name) => ifMeasured(() => `<!-- ${name} -->\n\n${blocks[name]()}\n\n<!-- /${name} -->`) ?? old;
  writeFileSync(root + page, readFileSync(root + page, "utf8").replace(/<!-- (\w+) -->[\s\S]*?<!-- \/\1 -->/g, fill));
}

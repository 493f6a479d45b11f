// npm run bench [-- --quick] [--only <pattern>] [--variants <pattern>] [--starts <count>]
//
// The parts are steps, startup, accumulator, throughput, trailers, size, and the groups of groups.mjs, such as node-hello.
// `--quick` measures only the README's headline, from one start, and keeps no result.

import { execFileSync } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { parseArgs } from "node:util";
import { bundle } from "../scripts/run-bundler.mjs";
import { root } from "../scripts/tools.mjs";
import { databaseGroups, groups, ROUTE_RULES, serviceGroups, signalGroups } from "./groups.mjs";
import { measure } from "./harness/load.mjs";
import { describeMachine, onCore, requireTools, runtimes } from "./harness/machine.mjs";
import { saveResult } from "./harness/results.mjs";
import { measureStartup } from "./harness/startup.mjs";
import { accumulatorTable, callsTable, headlineTable, loadTable, startupTable, stepsTable } from "./harness/tables.mjs";
import { measureThroughput, throughputTable } from "./throughput.mjs";
import { measureTrailers, trailersTable } from "./trailers.mjs";

const QUICK = { only: "-(hello|service)$", variants: "^(bare|tracer|official SDK)$", starts: "1" };

const text = { type: "string", default: "" };
const given = parseArgs({ options: { only: text, variants: text, starts: text, quick: { type: "boolean" } } }).values;
const values = { ...given, ...(given.quick && QUICK) };
const results = {};

async function part(id, measuring, show) {
  if (!new RegExp(values.only).test(id)) return;
  results[id] = await measuring();
  if (!values.quick) saveResult(id, results[id]);
  console.log(`\n${id}\n\n${show(results[id])}`);
}

const onBoth = async (each) => ({ bun: await each("bun"), node: await each("node") });
const runJson = (runtime, ...args) =>
  JSON.parse(execFileSync(...onCore(0, runtimes[runtime], ...args), { encoding: "utf8" }));

function measureSteps() {
  bundle("bench/steps.mjs", ".cache/steps.cjs");
  return onBoth((runtime) => runJson(runtime, `${root}.cache/steps.cjs`));
}

function measureSize() {
  const packed = execFileSync("npm", ["pack", "--dry-run", "--json"], { cwd: root, encoding: "utf8", stdio: "pipe" });
  return Object.values(JSON.parse(packed))[0].unpackedSize / 1e6;
}

/** The last rule is the one that matches. */
function writeRouteRules({ count, file }) {
  const routes = Array.from({ length: count }, (_, n) => (n === count - 1 ? "GET /" : `GET /items-${n}/:id`));
  const rule = (route) => `[services.bench.routes."${route}".forward]\nrequest-headers = ["X-Tenant"]\n`;
  mkdirSync(`${root}.cache`, { recursive: true });
  writeFileSync(file, routes.map(rule).join(""));
}

requireTools();
ROUTE_RULES.forEach(writeRouteRules);
console.log(values.quick ? describeMachine() : saveResult("machine", describeMachine()));

await part("size", measureSize, (megabytes) => `${megabytes.toFixed(1)} MB installed`);
await part("steps", measureSteps, stepsTable);
await part("startup", measureStartup, startupTable);
await part(
  "accumulator",
  () => onBoth((runtime) => runJson(runtime, "--expose-gc", `${root}bench/accumulator.mjs`)),
  accumulatorTable,
);

await part("throughput", measureThroughput, throughputTable);

await part("trailers", () => measureTrailers({ rounds: 15 }), trailersTable);

async function measureGroups(chosen, core, show) {
  for (const group of chosen) {
    const variants = group.variants.filter(({ name }) => new RegExp(values.variants).test(name));
    await part(group.id, () => measure(core, { ...group, variants }, Number(values.starts) || group.starts), show);
  }
}

/** Only variants of one group are compared, so each runtime's groups can have a core of their own. */
function measureOnBoth(chosen, show) {
  const lane = (runtime, index) =>
    measureGroups(
      chosen.filter((group) => group.runtime === runtime),
      index % availableParallelism(),
      show,
    );
  return Promise.all(["node", "bun"].map(lane));
}

await measureOnBoth(signalGroups, (rows) => callsTable({ "": rows }, "ns"));
await measureGroups(serviceGroups, 0, loadTable);
await measureOnBoth(groups, loadTable);
await measureGroups(databaseGroups, 0, (rows) => callsTable({ "": rows }));
if (values.quick) console.log(`\n${headlineTable((id) => results[id])}`);

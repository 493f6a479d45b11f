// npm run bench:compare -- <another built checkout>... [--only <pattern>] [--workload <name>] [--starts <count>]
//
// The tracer of this checkout beside that of others, in one run. The parts are node-load, bun-load, node-startup and
// bun-startup.

import { availableParallelism } from "node:os";
import { basename, resolve } from "node:path";
import { parseArgs } from "node:util";
import { root } from "../scripts/tools.mjs";
import { groups } from "./groups.mjs";
import { measure } from "./harness/load.mjs";
import { requireTools } from "./harness/machine.mjs";
import { timeStarts } from "./harness/startup.mjs";
import { loadTable, spread, table } from "./harness/tables.mjs";

const text = (fallback) => ({ type: "string", default: fallback });
const options = { only: text(""), workload: text("hello"), starts: text("4") };
const { values, positionals } = parseArgs({ options, allowPositionals: true });
const isWanted = (part) => new RegExp(values.only).test(part);

function groupFor(runtime) {
  const group = groups.find(({ id }) => id === `${runtime}-${values.workload}`);
  const [bare, tracer] = ["bare", "tracer"].map((name) => group.variants.find((each) => each.name === name));
  const checkouts = [["this checkout", root], ...positionals.map((folder) => [basename(folder), resolve(folder)])];
  const variants = checkouts.map(([name, CHECKOUT]) => ({ ...tracer, name, env: { CHECKOUT } }));
  return { ...group, variants: [bare, ...variants] };
}

requireTools();
const runtimes = ["node", "bun"];
for (const runtime of runtimes.filter((each) => isWanted(`${each}-startup`))) {
  const group = groupFor(runtime);
  const names = group.variants.slice(1).map(({ name }) => name);
  const rows = (await timeStarts(group, names)).map((added, i) => [names[i], spread(added)]);
  console.log(`\n${runtime}-startup\n\n${table(["variant", "added, ms"], rows)}`);
}
await Promise.all(
  runtimes.map(async (runtime, lane) => {
    if (!isWanted(`${runtime}-load`)) return;
    const rows = await measure(lane % availableParallelism(), groupFor(runtime), Number(values.starts));
    console.log(`\n${runtime}-load\n\n${loadTable(rows)}`);
  }),
);

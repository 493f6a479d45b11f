// npm run bench [-- --only <pattern>] [--variants <pattern>] [--rounds 5] [--seconds 1.5]

import { execFileSync } from "node:child_process";
import { parseArgs } from "node:util";
import { root } from "../scripts/tools.mjs";
import { groups } from "./groups.mjs";
import { measure } from "./harness/load.mjs";
import { describeMachine, onBackendCore, onServerCore, requireTools, runtimes } from "./harness/machine.mjs";
import { launch } from "./harness/processes.mjs";
import { loadTable, stepsTable } from "./harness/tables.mjs";

const text = (fallback) => ({ type: "string", default: fallback });
const { values } = parseArgs({
  options: { only: text(""), variants: text(""), rounds: text("5"), seconds: text("1.5") },
});
const isChosen = (id) => new RegExp(values.only).test(id);

function measureSteps() {
  const bundle = `${root}.cache/steps.cjs`;
  const flags = ["--target=node", "--format=cjs", '--banner="use strict";', "--external=*/binding.cjs"];
  execFileSync(runtimes.bun, [
    "build",
    `${root}bench/steps.mjs`,
    `--outfile=${bundle}`,
    "--external=bun:jsc",
    "--external=@opentelemetry/api",
    ...flags,
  ]);
  const on = (runtime) => JSON.parse(execFileSync(...onServerCore(runtimes[runtime], bundle), { encoding: "utf8" }));
  return { bun: on("bun"), node: on("node") };
}

requireTools();
console.log(describeMachine());
if (isChosen("steps")) console.log(`\n${stepsTable(measureSteps())}`);

const backend = await launch(onBackendCore(runtimes.bun, "harness/backend.mjs"));
for (const group of groups.filter(({ id }) => isChosen(id))) {
  const variants = group.variants.filter(({ name }) => new RegExp(values.variants).test(name));
  const rows = await measure({ ...group, variants }, backend, { rounds: +values.rounds, seconds: +values.seconds });
  console.log(`\n${group.id}\n\n${loadTable(rows)}`);
}
backend.stop();

// Bundles the TypeScript into one CommonJS file.

import { readFileSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";
import { findBun, root, run } from "./tools.mjs";

const EXTERNALS = ["*/binding.cjs", "@opentelemetry/api", "tracehook"].map((name) => `--external=${name}`);
const FLAGS = ["--target=node", "--format=cjs", '--banner="use strict";', ...EXTERNALS];

/** Paths are from the project's root. */
export function bundle(entry, output) {
  run(findBun(), ["build", entry, `--outfile=${output}`, ...FLAGS], { stdio: ["ignore", "ignore", 2] });
  const file = resolve(root, output);
  // The addon's loader stays outside the bundle, which is one folder below it.
  const code = readFileSync(file, "utf8").replace('"../../binding.cjs"', '"../binding.cjs"');
  // Bun declares the top level with `var`, which V8 must read on every use. An unchanged `let` is a constant to it.
  writeFileSync(file, code.replace(/^var (?=[^;\n]* = )/gm, "let "));
}

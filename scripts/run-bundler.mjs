// Runs the bundler, which needs Bun, from any runtime.

import { mkdirSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { findBun, root, run } from "./tools.mjs";

/** Paths are from the project's root. */
export function bundle(entry, output) {
  mkdirSync(dirname(resolve(root, output)), { recursive: true });
  run(findBun(), ["scripts/bundler.mjs", entry, output], { stdio: ["ignore", "ignore", 2] });
}

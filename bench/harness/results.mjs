// The latest result of each part of the benchmark, kept so that the docs' page can be written from them.

import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { root } from "../../scripts/tools.mjs";

const FILE = `${root}.cache/bench-results.json`;

export const readResults = () => (existsSync(FILE) ? JSON.parse(readFileSync(FILE, "utf8")) : {});

export function saveResult(id, result) {
  mkdirSync(`${root}.cache`, { recursive: true });
  writeFileSync(FILE, JSON.stringify({ ...readResults(), [id]: result }));
  return result;
}

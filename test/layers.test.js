// The lint that keeps imports pointing one way must notice when one does not.

import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { dirname, relative } from "node:path";
import { project } from "./harness/project.mjs";
import { node, root, run } from "./harness/runtimes.mjs";

const FOLDERS = [
  "entry",
  "adapters",
  "lifecycle",
  "features/messages",
  "features/metrics",
  "features/tracing",
  "features/instruments",
  "vocabulary",
  "runtime",
];
const ALLOWED = {
  entry: FOLDERS,
  adapters: ["lifecycle", "vocabulary", "runtime"],
  lifecycle: FOLDERS.slice(3),
  "features/messages": ["features/metrics", "features/tracing", "vocabulary", "runtime"],
  "features/metrics": ["features/tracing", "vocabulary", "runtime"],
  "features/tracing": ["vocabulary", "runtime"],
  "features/instruments": ["vocabulary", "runtime"],
  vocabulary: ["runtime"],
  runtime: [],
};

test("an import of a type is refused exactly where the layers forbid it, and so is a cycle", async () => {
  const { vcs: _, $schema: __, ...config } = JSON.parse(readFileSync(`${root}biome.json`, "utf8"));
  const using = (path, target) =>
    `import type { A } from "./${relative(dirname(path), target)}";\nexport type B = A;\nexport type { A };\n`.replace(
      "./../",
      "../",
    );
  const files = { "biome.json": JSON.stringify(config) };
  const forbidden = ["js/runtime/one.ts", "js/runtime/other.ts"];
  for (const [index, path] of forbidden.entries()) files[path] = using(path, forbidden[1 - index]);
  for (const from of FOLDERS) {
    files[`js/${from}/a.ts`] = "export type A = 1;\n";
    for (const to of FOLDERS.filter((each) => each !== from)) {
      const path = `js/${from}/uses-${to.split("/").at(-1)}.ts`;
      files[path] = using(path, `js/${to}/a.ts`);
      if (!ALLOWED[from].includes(to)) forbidden.push(path);
    }
  }
  const args = [
    `${root}node_modules/@biomejs/biome/bin/biome`,
    "lint",
    "--reporter=github",
    "--max-diagnostics=none",
    "js",
  ];
  const { stdout } = await run(node.path, args, { cwd: project(files) });
  const refused = [...stdout.matchAll(/(?:noRestrictedImports|noImportCycles),file=[^,]*?\b(js\/(?!js\/)[^,]+)/g)].map(
    (match) => match[1],
  );
  expect(refused.sort()).toEqual(forbidden.sort());
}, 60_000);

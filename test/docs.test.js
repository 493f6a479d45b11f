// Runs every JavaScript block of the README and the docs.
//
// A block whose first line is a comment naming a file is written to that file, beside the page's other blocks. It runs on
// each runtime unless its fence says `js bun`, `js node` or `js module` (a file that another block uses). A `text` block
// straight after it is its output, in which `…` stands for anything.

import { describe, expect, test } from "bun:test";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { project } from "./harness/project.mjs";
import { root, run, runtimes } from "./harness/runtimes.mjs";

const EXAMPLE = /^```js(?: (\w+))?\n([\s\S]*?)^```\n(?:\n```text\n([\s\S]*?)^```)?/gm;
const pages = [
  "README.md",
  ...readdirSync(`${root}docs`).flatMap((name) => (name.endsWith(".md") ? [`docs/${name}`] : [])),
];

const outputPattern = (text) => new RegExp(`^${text.split("…").map(RegExp.escape).join(".*")}$`);

describe.each(pages)("%s", (page) => {
  const text = readFileSync(root + page, "utf8");
  const examples = [...text.matchAll(EXAMPLE)].map(([, where, source, output], n) => {
    return { where, source, output, file: /^\/\/ (\S+\.[cm]?js)\n/.exec(source)?.[1] ?? `example-${n + 1}.mjs` };
  });
  const settings = /^```toml\n([\s\S]*?)^```/m.exec(text)?.[1];
  const files = Object.fromEntries(examples.map(({ file, source }) => [file, source]));

  for (const { where, file, output } of examples) {
    for (const runtime of runtimes.filter(({ name }) => (where ?? name) === name)) {
      test(`${file} runs on ${runtime.label}`, async () => {
        const cwd = project({ ...files, ...(settings && { "tracehook.toml": settings }) });
        const { stdout, stderr, code } = await run(runtime.path, [file], { cwd });
        expect({ stderr, code }).toEqual({ stderr: "", code: 0 });
        expect(stdout).toMatch(outputPattern(output ?? ""));
      }, 30_000);
    }
  }

  test("its links lead somewhere", () => {
    const links = [...text.matchAll(/\]\((?!https?:|#)([^)#]+)/g)].map(([, path]) => join(root, dirname(page), path));
    expect(links.filter((path) => !existsSync(path))).toEqual([]);
  });
});

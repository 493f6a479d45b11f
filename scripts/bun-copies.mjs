// Copies the main bundle and its parts into `dist/bun/`, in the form that Bun runs without transpiling it first. Bun's Docker
// images keep no cache of that work, and there it would be over a quarter of start-up. Node and bundlers cannot read this form.

import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";

const HEAD = "// @bun @bun-cjs\n(function(exports, require, module, __filename, __dirname) {\n";

/** Bun reads such a file as Latin-1. */
const toAscii = (code) =>
  code.replace(/[^\0-\x7f]/g, (letter) => `\\u${letter.charCodeAt(0).toString(16).padStart(4, "0")}`);

/** Line for line. With no map, Bun would add a note of its own to the application's crash. */
function mapTo(source, code) {
  const mappings = `;;AAAA${";AACA".repeat(code.split("\n").length - 1)}`;
  return JSON.stringify({ version: 3, sources: [source], sourcesContent: [null], names: [], mappings });
}

/** For every file that `dist` holds now. */
export function writeBunCopies(dist) {
  const names = readdirSync(dist);
  mkdirSync(`${dist}/bun`);
  for (const name of names) {
    const code = readFileSync(`${dist}/${name}`, "utf8").replace('"../binding.cjs"', '"../../binding.cjs"');
    writeFileSync(`${dist}/bun/${name}`, `${HEAD}${toAscii(code)}})\n`);
    writeFileSync(`${dist}/bun/${name}.map`, mapTo(`../${name}`, code));
  }
}

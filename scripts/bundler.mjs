// Bundles the TypeScript into CommonJS. It runs on Bun: `bun bundler.mjs <entry> <output>`.
//
// Compiling our code is half of start-up, so what many applications never use goes in a file of its own. The source asks for
// such a part by `require("./part.ts")`. Whatever the part imports from the main bundle is handed to it when it loads, so
// no module exists twice, and a test runner that empties its module cache cannot make a second instance.

import { readFileSync, writeFileSync } from "node:fs";
import { dirname, join, relative, resolve } from "node:path";
import { root } from "./tools.mjs";

const PART = /\brequire\("(\.[^"]+\.ts)"\)/g;
const EXTERNAL = ["*.cjs", "@opentelemetry/api", "tracehook"];

const [entry, output] = process.argv.slice(2).map((path) => resolve(root, path));
const transpiler = new Bun.Transpiler({ loader: "ts", trimUnusedImports: true });
const read = (file) => readFileSync(file, "utf8");
const scan = (file) => transpiler.scan(read(file));
const quote = JSON.stringify;
const keyOf = (file) => relative(join(root, "js"), file).replaceAll("\\", "/");

/** The files that `first` imports, directly or not. Those in `outside` are listed apart, and not followed. */
function reach(first, outside = new Set()) {
  const [own, borrowed] = [new Set([first]), new Set()];
  for (const file of own) {
    for (const { kind, path } of scan(file).imports) {
      const imported = resolve(dirname(file), path);
      if (kind === "import-statement" && path.endsWith(".ts")) (outside.has(imported) ? borrowed : own).add(imported);
    }
  }
  return { own, borrowed };
}

async function build(file, rewrite) {
  const setup = (bundler) => bundler.onLoad({ filter: /\.ts$/ }, ({ path }) => ({ contents: rewrite(path) }));
  const { outputs } = await Bun.build({
    entrypoints: [file],
    target: "node",
    format: "cjs",
    external: EXTERNAL,
    plugins: [{ name: "parts", setup }],
  });
  // The addon's loader stays outside the bundle, which is one folder below it.
  const code = (await outputs[0].text()).replace('"../../binding.cjs"', '"../binding.cjs"');
  // Bun declares the top level with `var`, which V8 must read on every use. An unchanged `let` is a constant to it.
  return code.replace(/^var (?=[^;\n]* = )/gm, "let ");
}

const main = reach(entry).own;
/** A package that is upgraded in place must not give its parts to the main bundle that is still running. */
const sources = [...new Bun.Glob("js/**/*.ts").scanSync({ cwd: root, absolute: true })].sort();
const stamp = quote(Bun.hash(sources.map(read).join("")).toString(36));
const parts = new Map();
const owners = new Map();

function findPart(file) {
  if (main.has(file)) throw new Error(`${keyOf(file)} is required as a part, and also imported`);
  if (parts.has(file)) return parts.get(file);
  const { own, borrowed } = reach(file, main);
  for (const each of own) {
    if (owners.has(each)) throw new Error(`${keyOf(each)} is in two parts: ${owners.get(each)} and ${keyOf(file)}`);
    if (read(each).search(PART) >= 0) throw new Error(`${keyOf(each)} is in a part, and requires another`);
    owners.set(each, keyOf(file));
  }
  const name = `${keyOf(file).replace(/\.ts$/, "").replaceAll("/", "-")}.cjs`;
  return parts.set(file, { name, borrowed }).get(file);
}

/** Replaces each `require` of a part by a call that loads it once. */
function withLoaders(file) {
  const loaders = new Map();
  const source = read(file).replace(PART, (_, path) => {
    const { name, borrowed } = findPart(resolve(dirname(file), path));
    const id = `part_${name.slice(0, -4).replaceAll("-", "_")}`;
    const lent = [...borrowed].map((each, n) => {
      const names = scan(each).exports.map((exported) => [exported, `${id}_${n}_${exported}`]);
      return {
        taken: `import { ${names.map((pair) => pair.join(" as "))} } from ${quote(each)};`,
        given: `${quote(keyOf(each))}: { ${names.map((pair) => pair.join(": "))} }`,
      };
    });
    const load = `${id}.loaded ??= require("./${name}")(${stamp}, { ${lent.map(({ given }) => given)} })`;
    loaders.set(id, `${lent.map(({ taken }) => taken).join("\n")}\nfunction ${id}() { return ${load}; }`);
    return `${id}()`;
  });
  return [source, ...loaders.values()].join("\n");
}

writeFileSync(output, `"use strict";\n${await build(entry, withLoaders)}`);

for (const [file, { name, borrowed }] of parts) {
  const borrow = (path) => `export const { ${scan(path).exports} } = lent[${quote(keyOf(path))}];`;
  const code = await build(file, (path) => (borrowed.has(path) ? borrow(path) : read(path)));
  const body = code.replace(/^module\.exports = /m, "const offered = ");
  const check = `if (stamp !== ${stamp}) throw new Error("tracehook's files have changed since the process started");`;
  const wrapped = ['"use strict";', "module.exports = (stamp, lent) => {", check, body, "return offered;", "};\n"];
  writeFileSync(join(dirname(output), name), wrapped.join("\n"));
}

// Builds the addon and the JavaScript bundle. It needs only Cargo and Bun, because an install from git with Bun has no
// development dependencies. `--js-only` skips the addon.

import { copyFileSync, renameSync, rmSync } from "node:fs";
import { join, resolve } from "node:path";
import platform from "../platform.cjs";
import { writeBunCopies } from "./bun-copies.mjs";
import { writeLicences } from "./licences.mjs";
import { TARGETS } from "./platforms.mjs";
import { bundle } from "./run-bundler.mjs";
import { writeStubs } from "./stubs.mjs";
import { root, run } from "./tools.mjs";

const LIBRARIES = { darwin: "libtracehook.dylib", win32: "tracehook.dll" };

// npm reads what a `prepare` script prints as the result of `npm pack --json`.
const toStderr = { stdio: ["ignore", 2, 2] };

if (!process.argv.includes("--js-only")) {
  run("cargo", ["build", "--release", "--locked"], toStderr);
  const target = resolve(root, process.env.CARGO_TARGET_DIR ?? "target");
  const addon = join(root, `tracehook.${platform}.node`);
  // Overwriting the file in place would crash any process that has it loaded.
  copyFileSync(join(target, "release", LIBRARIES[process.platform] ?? "libtracehook.so"), `${addon}.new`);
  renameSync(`${addon}.new`, addon);
  writeLicences(root, TARGETS[platform]);
}

const OTHER_BUNDLES = {
  instrumentation: "js/entry/instrumentation.ts",
  cli: "js/entry/cli/main.ts",
  "load-failure": "js/entry/load-failure.ts",
  "self-test": "js/entry/cli/self-test.ts",
};
// A part that the source no longer has would otherwise be packed.
rmSync(join(root, "dist"), { recursive: true, force: true });
bundle("js/entry/index.ts", "dist/tracehook.cjs");
writeBunCopies(join(root, "dist"));
for (const [name, entry] of Object.entries(OTHER_BUNDLES)) bundle(entry, `dist/${name}.cjs`);

writeStubs();

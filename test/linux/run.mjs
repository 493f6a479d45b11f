// npm run test:linux [-- <rust target>...]: runs the scenarios and the tests of signals on what `npm run build:linux` has built.
//
// They run in a copy of the checkout, in which those binaries take the place of the one that was built for this machine.

import { spawnSync } from "node:child_process";
import { cpSync, existsSync, readdirSync, rmSync, symlinkSync } from "node:fs";
import { binaryOf, chosenPlatforms } from "../../scripts/platforms.mjs";
import { findBun, root } from "../../scripts/tools.mjs";
import { runtimesFor } from "./runtimes.mjs";

const platforms = chosenPlatforms(process.argv.slice(2));
const copy = `${root}.cache/linux/checkout-${process.pid}`;

const missing = platforms.map(binaryOf).find((binary) => !existsSync(root + binary));
if (missing !== undefined) throw new Error(`${missing} is missing. Run npm run build:linux first.`);

function isCopied(path) {
  if (path.endsWith("/node_modules")) links.push(path);
  return !/\/(node_modules|\.cache|\.git|target)$/.test(path);
}

const links = [];
process.on("exit", () => rmSync(copy, { recursive: true, force: true }));
for (const name of readdirSync(root)) cpSync(root + name, `${copy}/${name}`, { recursive: true, filter: isCopied });
for (const path of links) symlinkSync(path, `${copy}/${path.slice(root.length)}`);
for (const platform of platforms) cpSync(root + binaryOf(platform), `${copy}/tracehook.${platform}.node`);

const failed = platforms.filter((platform) => {
  console.log(`\n${platform}\n`);
  const runtimes = runtimesFor(platform);
  const env = { ...process.env, TRACEHOOK_NODE: process.execPath, TRACEHOOK_RUNTIMES: runtimes.join(",") };
  return (
    spawnSync(findBun(), ["test", "./test/scenarios.test.js", "./test/endings.test.js"], {
      cwd: copy,
      env,
      stdio: "inherit",
    }).status !== 0
  );
});
if (failed.length > 0) throw new Error(`Tests failed on ${failed.join(", ")}`);

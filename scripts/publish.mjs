// Publishes the platforms' packages and then tracehook, to the registry that npm is set to. The JavaScript must be built, and
// each binary must be in its folder under npm/. What is there already is passed over, so a release that broke off can be run again.

import { spawnSync } from "node:child_process";
import { cpSync, existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { LICENCES, writeLicences } from "./licences.mjs";
import { binaryOf, TARGETS } from "./platforms.mjs";
import { output, root, run } from "./tools.mjs";

const readManifest = (folder) => JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));
const { version } = readManifest(root);
const platforms = Object.keys(TARGETS);

function stop(problem) {
  console.error(`Nothing was published: ${problem}.`);
  process.exit(1);
}

const [tag] = process.argv.slice(2);
if (tag !== `v${version}`) stop(`the argument must be the tag v${version}, as in package.json`);
if (!readFileSync(`${root}Cargo.toml`, "utf8").includes(`\nversion = "${version}"`))
  stop(`Cargo.toml is not at ${version}`);
const missing = ["dist/tracehook.cjs", ...platforms.map(binaryOf)].filter((file) => !existsSync(root + file));
if (missing.length > 0) stop(`these have not been built: ${missing.join(", ")}`);

const scratch = mkdtempSync(join(tmpdir(), "tracehook-release-"));
process.on("exit", () => rmSync(scratch, { recursive: true, force: true }));

function prepare(folder, change) {
  writeFileSync(join(folder, "package.json"), `${JSON.stringify(change(readManifest(folder)), null, 2)}\n`);
  return folder;
}

function preparePlatform(platform) {
  const folder = join(scratch, platform);
  cpSync(`${root}npm/${platform}`, folder, { recursive: true });
  cpSync(`${root}LICENSE`, join(folder, "LICENSE"));
  writeLicences(folder, TARGETS[platform]);
  return prepare(folder, (manifest) => ({ ...manifest, version }));
}

/** It has no binary and no script, so installing it runs nothing. */
function prepareMain() {
  const folder = join(scratch, "main");
  mkdirSync(folder);
  const [{ filename }] = Object.values(
    JSON.parse(output("npm", ["pack", "--json", "--ignore-scripts", "--pack-destination", scratch])),
  );
  run("tar", ["-xzf", join(scratch, filename), "--strip-components=1", "-C", folder]);
  for (const file of readdirSync(folder)) if (file.endsWith(".node") || file === LICENCES) rmSync(join(folder, file));
  const optionalDependencies = Object.fromEntries(platforms.map((platform) => [`tracehook-${platform}`, version]));
  return prepare(folder, ({ scripts, devDependencies, allowScripts, ...rest }) => ({ ...rest, optionalDependencies }));
}

for (const folder of [...platforms.map(preparePlatform), prepareMain()]) {
  const release = `${readManifest(folder).name}@${version}`;
  const known = spawnSync("npm", ["view", release, "version"], { cwd: folder, encoding: "utf8" });
  if (known.status === 0 && known.stdout.trim() === version) console.log(`${release} is published already`);
  else
    run(
      "npm",
      ["publish", "--access", "public", "--loglevel", "warn", "--tag", version.includes("-") ? "next" : "latest"],
      { cwd: folder },
    );
}

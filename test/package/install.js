// `npm run test:package`: installs the package in each supported way, outside the checkout, and uses it on both runtimes.

import { afterAll, beforeAll, expect, test } from "bun:test";
import { cpSync, existsSync, mkdirSync, mkdtempSync, readdirSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import platform from "../../platform.cjs";
import { bun, node, root, run } from "../harness/runtimes.mjs";

const timeout = 900_000;
const scratch = mkdtempSync(`${tmpdir()}/tracehook-install-`);
const repository = `${scratch}/repository`;
let tarball;

async function must(command, args, cwd) {
  // The git installs share the checkout's compiled crates, which saves minutes.
  const env = { CARGO_TARGET_DIR: `${root}target`, BUN_INSTALL_CACHE_DIR: `${scratch}/bun-cache` };
  const { code, stdout, stderr } = await run(command, args, { cwd, timeout, env });
  if (code !== 0) throw new Error(`${command} ${args.join(" ")} failed:\n${stdout}${stderr}`);
  return stdout;
}

async function install(command, args) {
  const folder = mkdtempSync(`${scratch}/app-`);
  writeFileSync(`${folder}/package.json`, '{"name":"app"}');
  cpSync(`${import.meta.dir}/consumer.mjs`, `${folder}/consumer.mjs`);
  await must(command, args, folder);
  return folder;
}

async function expectWorking(folder) {
  for (const runtime of [bun, node]) expect(await must(runtime.path, ["consumer.mjs"], folder)).toBe("injected\n");
  const traced = ["--import", "tracehook/register", "consumer.mjs"];
  expect((await run(node.path, traced, { cwd: folder, env: { OTEL_TRACES_EXPORTER: "console" } })).stdout).toContain(
    "2 spans",
  );
  expect(await must(`${folder}/node_modules/.bin/tracehook`, ["forward", "list", "--json"], folder)).toBe("[]\n");
}

beforeAll(async () => {
  await must("npm", ["pack", "--pack-destination", scratch], root);
  tarball = `${scratch}/${readdirSync(scratch).find((name) => name.endsWith(".tgz"))}`;
  const files = await must("git", ["ls-files", "--cached", "--others", "--exclude-standard"], root);
  for (const file of files.split("\n").filter((name) => name && existsSync(root + name))) {
    cpSync(root + file, `${repository}/${file}`);
  }
  const identity = ["-c", "user.name=test", "-c", "user.email=test@example.test"];
  for (const args of [["init"], ["add", "."], [...identity, "commit", "-m", "test"]])
    await must("git", args, repository);
}, timeout);

afterAll(() => rmSync(scratch, { recursive: true, force: true }), timeout);

test.each([
  ["npm, from the tarball", () => install("npm", ["install", tarball])],
  ["Bun, from the tarball", () => install(bun.path, ["add", tarball])],
  ["npm, from git", () => install("npm", ["install", `git+file://${repository}`])],
  ["Bun, from git", () => install(bun.path, ["add", "--trust", `git+file://${repository}`])],
])("installs with %s", async (_, installing) => expectWorking(await installing()), timeout);

test(
  "loads the binary from the platform's package, as a release does",
  async () => {
    const folder = await install("npm", ["install", tarball]);
    const [modules, binary] = [`${folder}/node_modules`, `tracehook.${platform}.node`];
    mkdirSync(`${modules}/tracehook-${platform}`);
    cpSync(`${root}npm/${platform}/package.json`, `${modules}/tracehook-${platform}/package.json`);
    renameSync(`${modules}/tracehook/${binary}`, `${modules}/tracehook-${platform}/${binary}`);
    await expectWorking(folder);
  },
  timeout,
);

test(
  "the types compile under import and under require, with no other package",
  async () => {
    const folder = await install("npm", ["install", tarball]);
    for (const file of ["a.mts", "b.cts"]) cpSync(`${import.meta.dir}/consumer-types.ts`, `${folder}/${file}`);
    const flags = ["--strict", "--noEmit", "--module", "nodenext"];
    expect(await must(`${root}node_modules/.bin/tsc`, [...flags, "a.mts", "b.cts"], folder)).toBe("");
  },
  timeout,
);

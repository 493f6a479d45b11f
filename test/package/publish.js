// `npm run test:package`: publishes a prerelease to a registry on loopback, as the release workflow does, and installs from it.
//
// It uses the binaries that `npm run build:linux` has left under npm/. The others are stand-ins that cannot load, but for this
// platform's, which is the checkout's own.

import { afterAll, beforeAll, expect, test } from "bun:test";
import { cpSync, existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import platform from "../../platform.cjs";
import { binaryOf, TARGETS } from "../../scripts/platforms.mjs";
import { startCollector } from "../harness/collector.mjs";
import { bun, node, root, run, start } from "../harness/runtimes.mjs";
import { closedPort, HOST, until } from "../harness/sockets.mjs";

const timeout = 300_000;
const scratch = mkdtempSync(`${tmpdir()}/tracehook-publish-`);
const [checkout, tools] = [`${scratch}/checkout`, `${import.meta.dir}/node_modules`];
const { version: current } = JSON.parse(readFileSync(`${root}package.json`, "utf8"));
const version = `${current.split("-")[0]}-rc.1`;
let registry;
let url;

/** With no settings but those that name the registry, so that nothing can reach another. */
function attempt(command, args, cwd) {
  const inherited = Object.keys(process.env).filter((name) => /^(p?npm|bun)_config_/i.test(name));
  const env = {
    ...Object.fromEntries(inherited.map((name) => [name, undefined])),
    npm_config_registry: url,
    npm_config_userconfig: `${scratch}/npmrc`,
    npm_config_cache: `${scratch}/cache/npm`,
    npm_config_update_notifier: "false",
    BUN_CONFIG_REGISTRY: url,
    BUN_INSTALL_CACHE_DIR: `${scratch}/cache/bun`,
    ...Object.fromEntries(
      ["CACHE", "CONFIG", "DATA", "STATE"].map((kind) => [`XDG_${kind}_HOME`, `${scratch}/cache/${kind}`]),
    ),
  };
  return run(command, args, { cwd, env, timeout });
}

async function must(command, args, cwd) {
  const { code, stdout, stderr } = await attempt(command, args, cwd);
  if (code !== 0) throw new Error(`${command} ${args.join(" ")} failed:\n${stdout}${stderr}`);
  return stdout;
}

const publish = (tag = `v${version}`) => attempt(node.path, ["scripts/publish.mjs", tag], checkout);

async function startRegistry() {
  const port = await closedPort();
  url = `http://${HOST}:${port}/`;
  const packages = { "**": { access: "$all", publish: "$all" } };
  const settings = {
    storage: `${scratch}/storage`,
    packages,
    max_body_size: "50mb",
    web: { enable: false },
    log: { type: "stdout", level: "error" },
  };
  writeFileSync(`${scratch}/registry.yaml`, JSON.stringify(settings));
  writeFileSync(`${scratch}/npmrc`, `registry=${url}\n${url.slice("http:".length)}:_authToken=none\n`);
  registry = start(
    node.path,
    [`${tools}/verdaccio/bin/verdaccio`, "--config", `${scratch}/registry.yaml`, "--listen", url],
    { timeout: 4 * timeout },
  );
  await until(
    () =>
      fetch(`${url}-/ping`).then(
        ({ ok }) => ok,
        () => false,
      ),
    "the registry",
    60_000,
  );
}

beforeAll(async () => {
  const left = /^(\.git|\.cache|node_modules|target|test|fuzz)$/;
  for (const name of readdirSync(root).filter((each) => !left.test(each)))
    cpSync(root + name, `${checkout}/${name}`, { recursive: true, filter: (path) => !path.endsWith("node_modules") });
  for (const file of ["package.json", "Cargo.toml", "Cargo.lock"]) {
    const text = readFileSync(root + file, "utf8");
    writeFileSync(`${checkout}/${file}`, text.replace(/("tracehook",?\s+"?version"? ?[:=] ")[^"]+/, `$1${version}`));
  }
  await startRegistry();
}, timeout);

afterAll(async () => {
  registry.child.kill("SIGKILL");
  await registry.done;
  rmSync(scratch, { recursive: true, force: true });
}, timeout);

test(
  "nothing is published under the wrong tag, or while a binary is missing",
  async () => {
    rmSync(`${checkout}/${binaryOf("darwin-x64")}`, { force: true });
    expect(await publish("v0.0.0")).toMatchObject({ code: 1, stderr: expect.stringContaining(`v${version}`) });
    expect(await publish()).toMatchObject({ code: 1, stderr: expect.stringContaining("darwin-x64") });
    expect((await fetch(`${url}tracehook-${platform}`)).status).toBe(404);
  },
  timeout,
);

test(
  "a prerelease is published under next, and doing so again changes nothing",
  async () => {
    for (const each of Object.keys(TARGETS).filter((name) => !existsSync(`${checkout}/${binaryOf(name)}`)))
      writeFileSync(
        `${checkout}/${binaryOf(each)}`,
        each === platform ? readFileSync(`${root}tracehook.${platform}.node`) : "a stand-in",
      );
    expect(await publish()).toMatchObject({ code: 0 });
    const { "dist-tags": tags, versions } = await (await fetch(`${url}tracehook`)).json();
    expect([tags.next, versions[version].scripts]).toEqual([version, undefined]);
    expect(Object.values(versions[version].optionalDependencies)).toEqual(Array(8).fill(version));
    expect((await publish()).stdout.match(/is published already/g)).toHaveLength(9);
  },
  timeout,
);

function newProject() {
  const folder = mkdtempSync(`${scratch}/app-`);
  writeFileSync(`${folder}/package.json`, '{"name":"app"}');
  cpSync(`${scratch}/npmrc`, `${folder}/.npmrc`);
  cpSync(`${import.meta.dir}/consumer.mjs`, `${folder}/consumer.mjs`);
  return folder;
}

const filesIn = (folder, pattern) => [...new Bun.Glob(pattern).scanSync({ cwd: folder, dot: true })];
const binariesIn = (folder) => [...new Set(filesIn(folder, "**/*.node").map((path) => path.split("/").at(-1)))];

test.each([
  ["npm", "npm", ["install", "--no-audit"]],
  ["pnpm", `${tools}/@pnpm/exe.${process.platform}-${process.arch}/pnpm`, ["add", "--config.minimum-release-age=0"]],
  ["Bun", bun.path, ["add"]],
])(
  "%s installs this platform's binary and its licences, and a request is traced",
  async (_, command, args) => {
    const folder = newProject();
    await must(command, [...args, "tracehook@next"], folder);
    expect(binariesIn(folder)).toEqual([`tracehook.${platform}.node`]);
    const [licences] = filesIn(folder, `**/tracehook-${platform}/THIRD-PARTY-LICENSES.txt`);
    expect(readFileSync(`${folder}/${licences}`, "utf8")).toMatch(
      /^hyper [\d.]+ \(MIT\)[\s\S]*Permission is hereby granted/m,
    );
    for (const [runtime, flag] of [
      [node, "--import"],
      [bun, "--preload"],
    ]) {
      const collector = await startCollector();
      const ending = await run(runtime.path, [flag, "tracehook/register", "consumer.mjs"], {
        cwd: folder,
        env: collector.variables,
      });
      collector.close();
      expect([ending.stdout, ending.stderr, collector.spans.length]).toEqual(["injected\n", "", 2]);
    }
  },
  timeout,
);

test(
  "an install for another platform gets that one's binary, and says so when it is run here",
  async () => {
    const folder = newProject();
    await must("npm", ["install", "--no-audit", "--os=linux", "--cpu=arm64", "--libc=musl", "tracehook@next"], folder);
    expect(binariesIn(folder)).toEqual(["tracehook.linux-arm64-musl.node"]);
    expect((await attempt(node.path, ["consumer.mjs"], folder)).stderr).toContain(
      `no native binary for ${platform}. It was installed for linux-arm64-musl.`,
    );
  },
  timeout,
);

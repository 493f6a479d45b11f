// The runtimes that tests start: this Bun and the Node that ran npm, or with TRACEHOOK_RUNTIMES=all every supported one.
// Any other value selects by name, as in TRACEHOOK_RUNTIMES="bun 1.3,node 26", or lists the paths of others.

import { execFileSync, spawn } from "node:child_process";
import { readdirSync } from "node:fs";
import { basename } from "node:path";
import { fileURLToPath } from "node:url";

export const root = fileURLToPath(new URL("../..", import.meta.url));

function describe(name, path) {
  const version = execFileSync(path, ["--version"], { encoding: "utf8" }).trim().replace(/^v/, "");
  const [major, minor] = version.split(".");
  return { name, path, version, label: name === "bun" ? `bun ${major}.${minor}` : `node ${major}` };
}

export const bun = describe("bun", process.execPath);
export const node = describe("node", process.env.TRACEHOOK_NODE ?? "node");

function select(wanted) {
  if (!wanted) return [bun, node];
  if (wanted.startsWith("/")) return wanted.split(",").map((path) => describe(basename(path), path));
  const folder = `${root}test/runtimes/node_modules`;
  const installed = readdirSync(folder)
    .filter((entry) => /^(bun|node)-/.test(entry))
    .map((entry) => describe(entry.split("-")[0], `${folder}/${entry}/bin/${entry.split("-")[0]}`));
  const chosen = [bun, ...installed].filter(({ label }) => wanted === "all" || wanted.split(",").includes(label));
  if (chosen.length === 0) throw new Error(`TRACEHOOK_RUNTIMES=${wanted} matches no runtime`);
  return chosen;
}

export const runtimes = select(process.env.TRACEHOOK_RUNTIMES);

/** The environment without the settings that would send a test's traffic or telemetry elsewhere. */
export function cleanEnvironment(additions) {
  const kept = Object.entries(process.env).filter(
    ([key]) =>
      !/^(OTEL_|npm_(execpath|lifecycle|package|command|config_local_prefix)|TRACEHOOK_CONFIG|NODE_ENV)|_proxy$/i.test(
        key,
      ),
  );
  return { ...Object.fromEntries(kept), NO_COLOR: "1", ...additions };
}

/** Starts a program. `done` resolves with its output and how it ended; one that overruns is killed. */
export function start(path, args, { env, cwd = `${root}test`, timeout = 60_000, input } = {}) {
  const child = spawn(path, args, { cwd, env: cleanEnvironment(env), timeout, killSignal: "SIGKILL" });
  const output = { stdout: "", stderr: "" };
  for (const stream of ["stdout", "stderr"]) {
    child[stream].setEncoding("utf8").on("data", (text) => {
      output[stream] += text;
    });
  }
  child.stdin.on("error", () => {}).end(input);
  const done = new Promise((resolve, reject) => {
    child.on("error", reject).on("close", (code, signal) => resolve({ ...output, code, signal }));
  });
  return { child, output, done };
}

export function run(path, args, options) {
  return start(path, args, options).done;
}

/** Runs CommonJS source in a new process, with the package's exports in scope. */
export function runScript(runtime, source, options) {
  const prelude = `const tracehook = require(${JSON.stringify(root)}); const { telemetry, InstrumentKind } = tracehook;`;
  return run(runtime.path, ["-e", `${prelude}\n(async () => {${source}})()`], options);
}

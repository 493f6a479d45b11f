// The runtimes and tools that the benchmark needs, and what it says about the machine.

import { execFileSync, spawnSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { cpus } from "node:os";
import { root } from "../../scripts/tools.mjs";

export const bench = `${root}bench`;

const packaged = (path) => (existsSync(`${bench}/node_modules/${path}`) ? `${bench}/node_modules/${path}` : undefined);

export const runtimes = {
  bun: process.execPath,
  node: packaged("node-24/bin/node") ?? process.env.TRACEHOOK_NODE,
};

/**
 * A group's servers, its wrk and its collector share one core as batch tasks, so each runs until it has nothing to do.
 * Across cores, every response would cost an interrupt to wake wrk: microseconds in a virtual machine, and more for a
 * slower server.
 */
export const onCore = (core, ...command) => ["taskset", ["-c", String(core), "chrt", "--batch", "0", ...command]];

export function requireTools() {
  if (process.platform !== "linux") throw new Error("The benchmark needs Linux.");
  const hasWrk = () => spawnSync("wrk", ["--version"]).error === undefined;
  if (!hasWrk() && process.getuid() === 0) spawnSync("sh", ["-c", "apt-get update && apt-get install -y wrk"]);
  if (!hasWrk()) throw new Error("The benchmark needs wrk. On Debian and Ubuntu: sudo apt-get install wrk");
}

export function describeMachine() {
  const version = (path) => /\d+\.\d+\.\d+/.exec(execFileSync(path, ["--version"], { encoding: "utf8" }))[0];
  const installed = (name) => JSON.parse(readFileSync(`${bench}/node_modules/${name}/package.json`, "utf8")).version;
  const packages = ["@opentelemetry/sdk-node", "express", "hono", "@hono/otel", "elysia", "@elysiajs/opentelemetry"];
  return {
    hardware: `${cpus().length} cores of ${cpus()[0].model}, Linux`,
    versions: Object.fromEntries([
      ...Object.entries(runtimes).flatMap(([name, path]) => (path ? [[name, version(path)]] : [])),
      ...packages.map((name) => [name, installed(name)]),
    ]),
  };
}

// Starting an application under `tracehook/register`, and the `tracehook` command.

import { node, root, start } from "./runtimes.mjs";
import { until } from "./sockets.mjs";

export const preloadFlag = (runtime) => (runtime.name === "bun" ? "--preload" : "--import");

/** Starts a file with the tracer preloaded. */
export function startTraced(runtime, file, options) {
  return start(runtime.path, [preloadFlag(runtime), "tracehook/register", file], options);
}

export function command(args, options, runtime = node) {
  return start(runtime.path, [`${root}bin/tracehook.js`, ...args], options);
}

/** Waits for a started program to print the loopback URL on which it listens. */
export async function listening(program) {
  const { output, child, done } = program;
  const url = await until(
    () => /http:\/\/127\.0\.0\.1:\d+/.exec(output.stdout + output.stderr)?.[0],
    "a server to start",
    30_000,
  );
  return { ...program, url, stop: () => child.kill() && done };
}

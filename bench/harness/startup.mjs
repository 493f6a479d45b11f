// The time from starting a server's process until it listens. The variants take turns.

import { groups } from "../groups.mjs";
import { describeStart } from "./load.mjs";
import { onCore, runtimes } from "./machine.mjs";
import { launch } from "./processes.mjs";
import { summarize } from "./statistics.mjs";

const TURNS = 41;

/** The milliseconds that each named variant of a group adds to its baseline. */
export async function timeStarts(group, names) {
  const backend = await launch(onCore(0, runtimes.bun, "harness/backend.mjs"));
  const variant = (name) => group.variants.find((each) => each.name === name);
  const time = async (name) => {
    const started = performance.now();
    const server = await launch(...describeStart(0, backend.greeting.url, group, variant(name)));
    const elapsed = performance.now() - started;
    await server.stop();
    return elapsed;
  };
  const added = async (name) => (await time(name)) - (await time(variant(name).over));
  const turns = names.map(() => []);
  for (let turn = 0; turn < TURNS; turn++) for (const [i, name] of names.entries()) turns[i].push(await added(name));
  backend.stop();
  return turns.map(summarize);
}

/** What the tracer and the SDK add, and the first as a share of the second. */
async function compareStarts(runtime, env) {
  const group = groups.find(({ id }) => id === `${runtime}-hello`);
  const [tracer, sdk] = await timeStarts({ ...group, env }, ["tracer", "official SDK"]);
  return { tracer, sdk, share: tracer.median / sdk.median };
}

/** Bun keeps what it has transpiled for the next start, except in its Docker images. */
export async function measureStartup() {
  return {
    bun: await compareStarts("bun"),
    uncachedBun: await compareStarts("bun", { BUN_RUNTIME_TRANSPILER_CACHE_PATH: "0" }),
    node: await compareStarts("node"),
  };
}

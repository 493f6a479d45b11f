// The time from starting a server's process until it listens. The variants take turns.

import { groups } from "../groups.mjs";
import { describeStart } from "./load.mjs";
import { onCore, runtimes } from "./machine.mjs";
import { launch } from "./processes.mjs";
import { summarize } from "./statistics.mjs";

const TURNS = 41;

/** The milliseconds that the tracer and the SDK add, and the first as a share of the second. */
export async function measureStartup(runtime) {
  const backend = await launch(onCore(0, runtimes.bun, "harness/backend.mjs"));
  const group = groups.find(({ id }) => id === `${runtime}-hello`);
  const variant = (name) => group.variants.find((each) => each.name === name);
  const time = async (name) => {
    const started = performance.now();
    const server = await launch(...describeStart(0, backend.greeting.url, group, variant(name)));
    const elapsed = performance.now() - started;
    await server.stop();
    return elapsed;
  };
  const added = async (name) => (await time(name)) - (await time(variant(name).over));
  const turns = [];
  while (turns.length < TURNS) turns.push([await added("tracer"), await added("official SDK")]);
  backend.stop();
  const [tracer, sdk] = [0, 1].map((side) => summarize(turns.map((turn) => turn[side])));
  return { tracer, sdk, share: tracer.median / sdk.median };
}

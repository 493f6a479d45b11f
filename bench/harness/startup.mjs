// The time from starting a server's process until it listens, where it exits. The variants take turns.

import { spawnSync } from "node:child_process";
import { groups } from "../groups.mjs";
import { describeStart } from "./load.mjs";
import { bench, onCore, runtimes } from "./machine.mjs";
import { launch } from "./processes.mjs";
import { summarize } from "./statistics.mjs";

const TURNS = 21;

/** The milliseconds that the tracer and the SDK add, and the first as a share of the second. */
export async function measureStartup(runtime) {
  const backend = await launch(onCore(0, runtimes.bun, "harness/backend.mjs"));
  const group = groups.find(({ id }) => id === `${runtime}-hello`);
  const time = (name) => {
    const [[command, args], env] = describeStart(
      0,
      backend.greeting.url,
      group,
      group.variants.find((each) => each.name === name),
    );
    const started = performance.now();
    const { status, stderr } = spawnSync(command, args, {
      cwd: bench,
      env: { PATH: process.env.PATH, ...env, EXIT_WHEN_READY: "1" },
    });
    if (status !== 0) throw new Error(`${name} did not start: ${stderr}`);
    return performance.now() - started;
  };
  const added = (name) => time(name) - time(group.variants.find((each) => each.name === name).over);
  const turns = Array.from({ length: TURNS }, () => [added("tracer"), added("official SDK")]);
  backend.stop();
  const [tracer, sdk] = [0, 1].map((side) => summarize(turns.map((turn) => turn[side])));
  return { tracer, sdk, share: tracer.median / sdk.median };
}

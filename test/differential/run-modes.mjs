// Runs one program four times over: without tracehook, and with it in each of three modes.

import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { startCollector } from "../harness/collector.mjs";
import { root, run } from "../harness/runtimes.mjs";

const HERE = `${root}test/differential`;
const ERROR_LINE = /^(\w*Error|error)( \[\w+\])?: .*|^\[Telemetry\].*/gm;

export const MODES = ["idle", "instrument", "tracer"];

const linesOf = (file) => readFileSync(file, "utf8").split("\n").slice(0, -1);

/** Resolves with what the cases saw, how the process ended, and what tracehook observed. */
async function runMode(runtime, mode, program, { single, collectorIsDown, stub } = {}) {
  const folder = mkdtempSync(`${tmpdir()}/differential-`);
  const [log, tally] = [`${folder}/log`, `${folder}/tally`];
  const collector = await startCollector();
  if (collectorIsDown) collector.close();
  try {
    for (const file of [log, tally]) writeFileSync(file, "");
    const preload = mode === "bare" ? [] : ["--require", `${HERE}/modes/${mode}.cjs`];
    const stubbing = stub ? ["--require", `${HERE}/stubs.cjs`] : [];
    const args = [
      ...stubbing,
      ...preload,
      `${HERE}/run-program.mjs`,
      `${HERE}/${program}`,
      ...(single ? [single] : []),
    ];
    const env = { ...collector.variables, DIFFERENTIAL_LOG: log, DIFFERENTIAL_STUB: stub };
    if (mode === "instrument") env.DIFFERENTIAL_TALLY = tally;
    const { code, signal, stdout, stderr } = await run(runtime.path, args, { env, timeout: 150_000 });
    const ids = (phases) => linesOf(tally).flatMap((line) => phases.exec(line)?.[1] ?? []);
    return {
      entries: linesOf(log).map((line) => JSON.parse(line)),
      ending: { code, signal, stdout, errors: stderr.match(ERROR_LINE) ?? [] },
      started: ids(/^start (.*)/).sort(),
      finished: ids(/^(?:end|error) (.*)/).sort(),
      spans: collector.spans,
    };
  } finally {
    collector.close();
    rmSync(folder, { recursive: true });
  }
}

/** `single` names the one case to run, which then decides how the process ends. `stub` names one of stubs.cjs. */
export async function runModes(runtime, program, options = undefined) {
  const runs = ["bare", ...(options?.modes ?? MODES)].map(async (mode) => [
    mode,
    await runMode(runtime, mode, program, options),
  ]);
  return Object.fromEntries(await Promise.all(runs));
}

// An application must not be able to tell whether tracehook is there. Each program runs bare and in three modes, and
// what went on the wire, what the program saw and how it ended must be the same, but for differential/allowances.mjs.

import { describe, expect, test } from "bun:test";
import { readdirSync } from "node:fs";
import { compareCase, compareEndings } from "./differential/compare.mjs";
import deliberate from "./differential/deliberate.mjs";
import endings from "./differential/endings.mjs";
import { MODES, runModes } from "./differential/run-modes.mjs";
import { root, runtimes } from "./harness/runtimes.mjs";

const TIME_LIMIT_MS = 180_000;

const programs = {};
for (const file of readdirSync(`${root}test/differential/programs`)) {
  programs[file] = (await import(`./differential/programs/${file}`)).default;
}

const slowTest = (name, body) => test(name, body, TIME_LIMIT_MS);
const namesOn = (runtime, cases) => Object.keys(cases).filter((name) => cases[name].condition?.(runtime) !== false);

/** The tests of one program share its four runs. */
function sharedRuns(runtime, program) {
  let running;
  return () => {
    running ??= runModes(runtime, program);
    return running;
  };
}

describe.each(runtimes.map((runtime) => [runtime.label, runtime]))("on %s", (_, runtime) => {
  for (const [file, cases] of Object.entries(programs)) {
    const names = namesOn(runtime, cases);
    if (names.length === 0) continue;
    describe(file.replace(".mjs", ""), () => {
      const running = sharedRuns(runtime, `programs/${file}`);
      for (const name of names) {
        slowTest(name, async () => {
          for (const mode of MODES) compareCase(runtime, mode, await running(), name);
        });
      }

      slowTest("the process ends alike, having logged the same errors", async () => {
        const runs = await running();
        expect(runs.bare.ending).toMatchObject({ code: 0, signal: null });
        for (const mode of MODES) compareEndings(mode, runs);
      });

      slowTest("the instrument and the tracer observed the traffic, and ended all that they started", async () => {
        const { bare, idle, instrument, tracer } = await running();
        expect(instrument.started.length).toBeGreaterThan(0);
        expect(instrument.finished).toEqual(instrument.started);
        expect(JSON.stringify(instrument.entries)).toMatch(/\\r\\n(x-injected: \d|traceparent: 00-1{32})/);
        expect(new Set(tracer.spans.map((span) => span.spanId)).size).toBe(instrument.started.length);
        expect(tracer.spans.length).toBe(instrument.started.length);
        expect([...bare.spans, ...idle.spans]).toEqual([]);
      });
    });
  }

  describe("the process ends alike", () => {
    for (const name of namesOn(runtime, endings)) {
      slowTest(name, async () => {
        const runs = await runModes(runtime, "endings.mjs", { single: name });
        expect(runs.bare.ending.signal).not.toBe("SIGKILL");
        for (const mode of MODES) {
          compareCase(runtime, mode, runs, name);
          compareEndings(mode, runs);
        }
        expect(runs.instrument.finished.length).toBeGreaterThan(0);
        if (runs.bare.ending.signal === null) expect(runs.tracer.spans.length).toBeGreaterThan(0);
      });
    }

    slowTest("with the collector down, but for the tracer saying so", async () => {
      const single = "running out of work, with exit listeners";
      const runs = await runModes(runtime, "endings.mjs", { single, collectorIsDown: true });
      compareCase(runtime, "tracer", runs, single);
      const { errors, ...ending } = runs.tracer.ending;
      expect(ending).toEqual({ code: 4, signal: null, stdout: "" });
      for (const line of errors) expect(line).toStartWith("[Telemetry]");
    });
  });

  describe("the harness catches a deliberate difference in", () => {
    const running = sharedRuns(runtime, "deliberate.mjs");
    for (const name of Object.keys(deliberate)) {
      slowTest(name, async () => {
        const runs = await running();
        for (const mode of MODES) {
          if (name === "the exit code") expect(() => compareEndings(mode, runs)).toThrow("code");
          else expect(() => compareCase(runtime, mode, runs, name)).toThrow(`Differs with ${mode}`);
        }
      });
    }
  });
});

// Turns each case of a program in programs/ into a test that holds every mode against the bare run.

import { describe, expect, test } from "bun:test";
import { compareCase, compareEndings } from "../differential/compare.mjs";
import { MODES, runModes } from "../differential/run-modes.mjs";
import { runtimes } from "../harness/runtimes.mjs";

export async function testProgram(file) {
  const { default: cases } = await import(`./programs/${file}`);
  for (const runtime of runtimes) {
    const names = Object.keys(cases).filter((name) => cases[name].condition?.(runtime) !== false);
    if (names.length === 0) continue;
    let running;
    const runs = () => {
      running ??= runModes(runtime, `../databases/programs/${file}`);
      return running;
    };
    describe(`the application cannot tell, on ${runtime.label}`, () => {
      for (const name of names) {
        test(name, async () => {
          for (const mode of MODES) compareCase(runtime, mode, await runs(), name);
        }, 180_000);
      }

      test(`${file} ends alike, and each call that was observed has ended`, async () => {
        const all = await runs();
        expect(all.bare.ending).toMatchObject({ code: 0, signal: null });
        for (const mode of MODES) compareEndings(mode, all);
        const { started, finished } = all.instrument;
        expect([started.filter((id) => !finished.includes(id)), finished.length]).toEqual([[], started.length]);
        expect(started.length).toBeGreaterThan(names.length);
        expect(all.tracer.spans.filter(({ kind }) => kind === 3).length).toBeGreaterThan(names.length);
      }, 180_000);
    });
  }
}

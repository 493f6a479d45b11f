// Turns each scenario in a folder into one test per runtime. A file's scenarios share one child process.

import { describe, expect, test } from "bun:test";
import { readdirSync } from "node:fs";
import { root, run, runtimes } from "./runtimes.mjs";

export async function testScenarios(folder) {
  for (const file of readdirSync(folder).filter((name) => name.endsWith(".mjs"))) {
    const { default: scenarios } = await import(`${folder}/${file}`);
    for (const runtime of runtimes) {
      let running;
      describe(`${file.replace(".mjs", "")} on ${runtime.label}`, () => {
        for (const [name, scenario] of Object.entries(scenarios)) {
          if (scenario.condition?.(runtime) === false) continue;
          test(name, async () => {
            const args = [`${root}test/harness/run-scenarios.mjs`, `${folder}/${file}`];
            running ??= run(runtime.path, args, { timeout: 170_000 });
            const { stdout, stderr, code, signal } = await running;
            const results = [...stdout.matchAll(/^@result (.*)$/gm)].map((match) => JSON.parse(match[1]));
            const result = results.find((each) => each.name === name);
            if (result === undefined) throw new Error(`The process ended early (${code ?? signal}):\n${stderr}`);
            if (result.error !== undefined) throw new Error(result.error);
            expect(stderr).not.toContain("[Telemetry] Error in tracehook");
          }, 180_000);
        }
      });
    }
  }
}

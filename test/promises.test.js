// What a release offered stays: its names, types, options, flags and files, and the meaning of a tracehook.toml.
// released/<format>/survey.json was recorded from that release's own build. Format 1 is commit f5cad97.

import { describe, expect, test } from "bun:test";
import { readdirSync, readFileSync } from "node:fs";
import { root } from "./harness/runtimes.mjs";
import { readings, surface } from "./released/survey.mjs";

const formats = readdirSync(`${root}test/released`).filter((name) => /^\d+$/.test(name));

describe.each(formats)("the release of format %s", (format) => {
  const released = JSON.parse(readFileSync(`${root}test/released/${format}/survey.json`, "utf8"));

  test.each(Object.keys(surface))(
    "keeps its %s",
    (part) => {
      const present = new Set(surface[part](root));
      expect(released.surface[part].length).toBeGreaterThan(10);
      expect(released.surface[part].filter((item) => !present.has(item))).toEqual([]);
    },
    120_000,
  );

  test("reads its tracehook.toml as it did", () => {
    expect(readings(root, format)).toEqual(released.readings);
  }, 120_000);
});

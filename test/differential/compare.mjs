// Holds one mode's run against the bare run.

import assert from "node:assert/strict";
import { allowances } from "./allowances.mjs";

const MOST_SHOWN = 3;

/** What differs between any two runs, with or without tracehook. */
const NOISE = [
  [/(127\.0\.0\.1|localhost):\d+/g, "$1:PORT"],
  [/\w{3}, \d\d \w{3} \d{4} [\d:]{8} GMT/g, "DATE"],
  [/differential-\w+\/log-\w+/g, "FOLDER"],
  [/(WebKitFormBoundary|formdata-undici-)\w+/gi, "BOUNDARY"],
  [/(Sec-WebSocket-(?:Key|Accept): )[\w+/=]+/gi, "$1NONCE"],
];

function withoutNoise(value) {
  return JSON.parse(NOISE.reduce((text, [noise, mark]) => text.replace(noise, mark), JSON.stringify(value)));
}

function seenIn(run, name, applying) {
  const entries = run.entries.filter((entry) => entry.name === name);
  const broken = entries.find((entry) => entry.broke !== undefined);
  if (broken) assert.fail(`The case broke: ${broken.broke}`);
  return withoutNoise(entries).map((entry) => applying.reduce((each, { forgive }) => forgive(each), entry));
}

/** Throws unless the case saw the same in both runs, but for the allowances. */
export function compareCase(runtime, mode, runs, name, stub = undefined) {
  const applying = allowances.filter(({ applies }) => applies({ mode, runtime, name, stub }));
  const [bare, other] = [seenIn(runs.bare, name, applying), seenIn(runs[mode], name, applying)];
  assert.ok(bare.length > 0, `The case saw nothing. The process ended with ${JSON.stringify(runs.bare.ending)}`);
  const length = Math.max(bare.length, other.length);
  const differences = Array.from({ length }, (_, i) => contrast(bare[i], other[i])).filter(Boolean);
  if (differences.length > 0) assert.fail(`Differs with ${mode}:\n${differences.slice(0, MOST_SHOWN).join("\n")}`);
}

export function compareEndings(mode, runs) {
  assert.deepEqual({ [mode]: withoutNoise(runs[mode].ending) }, { [mode]: withoutNoise(runs.bare.ending) });
}

/** Shows two entries around the first place where they differ, if there is one. */
function contrast(bare, other) {
  const [expected, actual] = [bare, other].map((entry) => JSON.stringify(entry ?? "nothing"));
  if (expected === actual) return undefined;
  const differsAt = expected.split("").findIndex((character, i) => character !== actual[i]);
  const excerpt = (text) => text.slice(Math.max(0, differsAt - 80), differsAt + 240);
  return `  in:   ${(bare ?? other).label}\n  bare: ${excerpt(expected)}\n  with: ${excerpt(actual)}`;
}

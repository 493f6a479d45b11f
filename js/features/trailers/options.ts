// The options of `trailers` and of the Fastify plugin: their defaults, and what each may be.

import type { TrailerOptions } from "../../../index.js";
import { invalid } from "../../runtime/invalid.ts";

type Given = TrailerOptions<unknown, unknown>;
type Callbacks = "rewriteTrailers" | "onTrailers";
export type Settings = Required<Omit<Given, Callbacks>> & Pick<Given, Callbacks>;

/** A longer delay overflows a timer, which then fires at once. */
const LONGEST_TIMEOUT_MS = 2 ** 31 - 1;

export const DEFAULTS: Settings = {
  forwardTrailers: true,
  stripForbiddenTrailers: true,
  requireTrailerSupport: false,
  maxTrailerSize: 8192,
  trailersTimeout: 5000,
  addTrailers: {},
};

type Check = [expected: string, holds: (value: unknown) => boolean];

const BOOLEAN: Check = ["a boolean", (value) => typeof value === "boolean"];
const FUNCTION: Check = ["a function", (value) => typeof value === "function"];
const CHECKS: Record<keyof Settings, Check> = {
  forwardTrailers: BOOLEAN,
  stripForbiddenTrailers: BOOLEAN,
  requireTrailerSupport: BOOLEAN,
  maxTrailerSize: ["a whole number of bytes", (value) => Number.isSafeInteger(value) && (value as number) >= 0],
  trailersTimeout: [
    `a number of milliseconds from 0 to ${LONGEST_TIMEOUT_MS}`,
    (value) => typeof value === "number" && value >= 0 && value <= LONGEST_TIMEOUT_MS,
  ],
  rewriteTrailers: FUNCTION,
  onTrailers: FUNCTION,
  addTrailers: [
    "an object of strings, numbers, arrays or functions",
    (value) => isRecord(value) && Object.values(value).every(isAddition),
  ],
};

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !(Symbol.iterator in value);
}

function isAddition(value: unknown): boolean {
  return Array.isArray(value) || ["string", "number", "function"].includes(typeof value);
}

/** Lays `options` over `base`. Names that are not ours are left to whoever shares the object. */
export function overlayOptions(base: Settings, options: unknown): Settings {
  if (options === undefined) return base;
  if (!isRecord(options)) throw invalid("options must be an object");
  const settings: Record<string, unknown> = { ...base };
  for (const [name, [expected, holds]] of Object.entries(CHECKS)) {
    const value = options[name];
    if (value === undefined) continue;
    if (!holds(value)) throw invalid(`${name} must be ${expected}`);
    settings[name] = name === "addTrailers" ? { ...base.addTrailers, ...(value as object) } : value;
  }
  return settings as Settings;
}

export function readOptions(options: unknown): Settings {
  const settings = overlayOptions(DEFAULTS, options);
  const unknown = Object.keys(options ?? {}).find((name) => !Object.hasOwn(CHECKS, name));
  if (unknown !== undefined) throw invalid(`${unknown} is not a trailer option`);
  return settings;
}

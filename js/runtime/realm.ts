// Test runners such as Jest load each file in a sandbox: a realm with its own globals and a copy of `process`, around the
// real built-in modules. What tracehook needs of the process it takes from the host, which no test fakes or tears down.

import { isBun } from "./version.ts";

export const host: typeof globalThis = isBun ? globalThis : require("node:vm").runInThisContext("globalThis");

/** Where the application's globals are. A sandbox that shares the host's tracehook puts its own here. */
export const application: { global: typeof globalThis } = { global: globalThis };

export const { nextTick } = host.process;

interface Builtins {
  buffer: typeof import("node:buffer");
  diagnostics_channel: typeof import("node:diagnostics_channel");
  fs: typeof import("node:fs");
  http: typeof import("node:http");
  http2: typeof import("node:http2");
  https: typeof import("node:https");
  module: typeof import("node:module");
  os: typeof import("node:os");
  path: typeof import("node:path");
  "path/posix": unknown;
  "path/win32": unknown;
  perf_hooks: typeof import("node:perf_hooks");
  sqlite: typeof import("node:sqlite");
  stream: typeof import("node:stream");
  timers: typeof import("node:timers");
  tls: typeof import("node:tls");
  url: typeof import("node:url");
  util: typeof import("node:util");
  v8: typeof import("node:v8");
  worker_threads: typeof import("node:worker_threads");
  "util/types": typeof import("node:util/types");
}

type Loader = (id: string) => unknown;

/**
 * A sandbox's `require` may give a mock, and fails the run once its test file is over. Instrumentations hook `require` and
 * `getBuiltinModule`, and would take our loading a module for the application's. Node's `_load` is beneath both.
 */
function findLoader(): Loader {
  const documented: Loader | undefined = host.process.getBuiltinModule;
  if (documented !== undefined && (isBun || documented.name === "getBuiltinModule")) return documented;
  const modules = (documented?.("node:module") ?? require("node:module")) as typeof import("node:module") & {
    _load?: Loader;
  };
  return (isBun ? undefined : modules._load) ?? documented ?? modules.createRequire(process.execPath);
}

const load = findLoader();

export function builtin<Name extends keyof Builtins>(name: Name): Builtins[Name] {
  return load(`node:${name}`) as Builtins[Name];
}

/** `instanceof` for a built-in class of any realm. */
export function isOfClass<Name extends "Date" | "Promise" | "RegExp">(
  value: unknown,
  name: Name,
): value is { Date: Date; Promise: Promise<unknown>; RegExp: RegExp }[Name] {
  return typeof value === "object" && Object.prototype.toString.call(value) === `[object ${name}]`;
}

const undoings: (() => void)[] = [];

/** Keeps the way to take back a change to the host's objects, which would otherwise outlive a sandbox. */
export function onRetirement(undo: () => void): void {
  if (host !== globalThis) undoings.push(undo);
}

export function undoChanges(): void {
  for (const undo of undoings.splice(0).reverse()) undo();
}

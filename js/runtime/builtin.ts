// The runtime's built-in modules, loaded when they are first needed, and past whatever hooks or mocks `require`.

import { host } from "./realm.ts";
import { isBun } from "./version.ts";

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

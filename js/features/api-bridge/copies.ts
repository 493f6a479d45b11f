// Finds and loads the copies of `@opentelemetry/api` in the process. From 1.10, each copy has two builds that share nothing.

import { builtin } from "../../runtime/builtin.ts";
import { moduleCache } from "../../runtime/internals/required-files.ts";
import { host } from "../../runtime/realm.ts";
import { isBun } from "../../runtime/version.ts";
import type { ApiContext, ApiTracerProvider } from "../../vocabulary/api-types.ts";

export interface Api {
  ROOT_CONTEXT: ApiContext;
  trace: { getTracerProvider(): ApiTracerProvider };
}

const PACKAGE = "@opentelemetry/api";
const TRACE_FILE = /^(.*[\\/])trace-api(\.[cm]?js)$/;

/** A sandbox's `node:module` loads into that sandbox, so here its `require` is the right one. */
function requireFrom(file: string): NodeJS.Require {
  return (require("node:module") as typeof import("node:module")).createRequire(file);
}

/** Loads a build by its entry. Nothing if it cannot be loaded at once, as an ES module cannot before Node 20.19. */
export function loadBuild(entry: string): Api | undefined {
  if (entry.endsWith(".mjs") && !isBun && !process.features.require_module) return undefined;
  try {
    return requireFrom(entry)(entry);
  } catch {
    return undefined;
  }
}

/** The copy that a bundler has resolved for us. */
export function loadBundled(): Api | undefined {
  try {
    return require("@opentelemetry/api");
  } catch {
    return undefined;
  }
}

/** The entries of the builds that are known to be loaded. Node does not list ES modules. */
export function loadedBuilds(): string[] {
  const files = Object.keys(host === globalThis ? moduleCache() : requireFrom(process.execPath).cache);
  return files
    .filter((file) => TRACE_FILE.test(file) && /otel|opentelemetry/.test(file))
    .map((file) => file.replace(TRACE_FILE, "$1index$2"));
}

/** The entries of the builds that the application gets for the package's name. */
export function applicationBuilds(): string[] {
  const { dirname, join } = builtin("path");
  // Looking before resolving keeps Bun from fetching the package for a project that has no node_modules.
  for (const start of [realPath(process.argv[1]), process.cwd()]) {
    for (
      let folder = start, below = "";
      folder !== undefined && folder !== below;
      below = folder, folder = dirname(folder)
    ) {
      if (realPath(join(folder, "node_modules", PACKAGE, "package.json")) === undefined) continue;
      return buildsFrom(join(folder, "index.js"));
    }
  }
  return [];
}

function buildsFrom(file: string): string[] {
  try {
    const entry = requireFrom(file).resolve(PACKAGE);
    return entry.endsWith(".cjs") ? [entry, entry.replace(/cjs$/, "mjs")] : [entry];
  } catch {
    // A compiled binary resolves nothing on disk, even when it is run from inside a project.
    return [];
  }
}

/** Nothing for a file that the permission model hides, or for a compiled binary's entry. */
function realPath(path: string | undefined): string | undefined {
  try {
    return path && builtin("fs").realpathSync(path);
  } catch {
    return undefined;
  }
}

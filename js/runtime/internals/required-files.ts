// The inner files of a CommonJS package pass through `Module.prototype.require`, however the application imports the package.

import { builtin } from "../builtin.ts";
import { reportFault } from "../fault.ts";
import { probe } from "../probe.ts";
import { soon } from "../timers.ts";
import { wrap } from "../wrap.ts";

/**
 * `requirer` is the file that asked for these exports, and `resolve` gives their own. A patch that returns false is asked
 * again when they are next required, as a file in a cycle is before it has finished.
 */
type Patch = (exports: unknown, requirer: string, resolve: () => string | undefined) => unknown;

/** A file's name without its folder or extension, or the folder of an `index.js`. */
const FILE_NAME = /(?:^|[\\/])([\w.-]+?)(?:[\\/]index)?(?:\.js)?$/;

const patches = new Map<string, { patch: Patch; done: WeakSet<object> }[]>();

let isWrapped = false;
let isSeen = false;
let afterwards: ((id: string) => void) | undefined;

const seesRequire = probe(
  "Module.prototype.require",
  "pg, mysql2 and ioredis are not observed, and a queued call may get another request's context",
  () => {
    if (!isSeen) builtin("module").createRequire(process.execPath)("node:path");
    return isSeen;
  },
);

function wrapRequire(): void {
  isWrapped = true;
  soon(seesRequire);
  wrap(
    builtin("module").prototype,
    "require",
    (base) =>
      function (this: { filename?: string } | undefined, id: unknown) {
        isSeen = true;
        const exports = Reflect.apply(base.require, this, arguments);
        if (typeof id === "string") apply(patches, id, this?.filename ?? "", () => exports);
        if (typeof id === "string") afterwards?.(id);
        return exports;
      },
  );
}

/** Calls each patch once for the exports of every file of its name, loaded now or later. It must check what they are. */
export function whenRequired(added: Record<string, Patch>): void {
  const fresh = new Map(Object.entries(added).map(([name, patch]) => [name, [{ patch, done: new WeakSet<object>() }]]));
  for (const [name, entries] of fresh) patches.set(name, [...(patches.get(name) ?? []), ...entries]);
  const cache = moduleCache();
  for (const file of Object.keys(cache)) apply(fresh, file, file, () => cache[file]?.exports);
  if (!isWrapped) wrapRequire();
}

/** `action` must not throw. */
export function afterEachRequire(action: (id: string) => void): void {
  afterwards = action;
  if (!isWrapped) wrapRequire();
}

let cache: NodeJS.Require["cache"] | undefined;

/** The modules that are loaded, by file. A bundle's own `require` may have none. */
export function moduleCache(): NodeJS.Require["cache"] {
  cache ??= builtin("module").createRequire(process.execPath).cache;
  return cache;
}

function apply(among: typeof patches, id: string, requirer: string, read: () => unknown): void {
  for (const { patch, done } of among.get(FILE_NAME.exec(id)?.[1] ?? "") ?? []) {
    try {
      const exports = read();
      if (Object(exports) !== exports || done.has(exports as object)) continue;
      done.add(exports as object);
      if (patch(exports, requirer, () => resolve(id, requirer)) === false) done.delete(exports as object);
    } catch (error) {
      reportFault(error);
    }
  }
}

function resolve(id: string, requirer: string): string | undefined {
  try {
    return builtin("module").createRequire(requirer).resolve(id);
  } catch {
    return undefined;
  }
}

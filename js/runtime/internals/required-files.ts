// The inner files of a CommonJS package pass through `Module.prototype.require`, however the application imports the package.

import { reportFault } from "../addon.ts";
import { probe } from "../probe.ts";
import { builtin } from "../realm.ts";
import { soon } from "../timers.ts";
import { wrap } from "../wrap.ts";

type Patch = (exports: unknown) => void;

/** By the name of a file, without its folder or extension. */
const patches = new Map<string, Patch>();
const patched = new WeakSet<object>();
let files = /$^/;

let isWrapped = false;
let isSeen = false;

const seesRequire = probe(
  "Module.prototype.require",
  "a call that undici or gRPC has queued may get another request's context",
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
      function (this: unknown, id: unknown) {
        isSeen = true;
        const exports = Reflect.apply(base.require, this, arguments);
        if (typeof id === "string") apply(id, () => exports);
        return exports;
      },
  );
}

/** Calls each patch once for the exports of every file of its name, loaded now or later. It must check what they are. */
export function whenRequired(added: Record<string, Patch>): void {
  for (const [name, patch] of Object.entries(added)) patches.set(name, patch);
  files = new RegExp(`[\\\\/](${[...patches.keys()].join("|")})(?:\\.js)?$`);
  const cache = moduleCache();
  for (const file of Object.keys(cache)) apply(file, () => cache[file]?.exports);
  if (!isWrapped) wrapRequire();
}

let cache: NodeJS.Require["cache"] | undefined;

/** The modules that are loaded, by file. A bundle's own `require` may have none. */
export function moduleCache(): NodeJS.Require["cache"] {
  cache ??= builtin("module").createRequire(process.execPath).cache;
  return cache;
}

function apply(file: string, read: () => unknown): void {
  const patch = patches.get(files.exec(file)?.[1] ?? "");
  if (patch === undefined) return;
  try {
    const exports = read();
    if (Object(exports) !== exports || patched.has(exports as object)) return;
    patched.add(exports as object);
    patch(exports);
  } catch (error) {
    reportFault(error);
  }
}

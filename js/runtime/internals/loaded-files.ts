// The files of a package that the application has loaded, ES modules included. Nothing here ever loads one.
//
// Bun lists every module in `require.cache`, and Node only CommonJS ones. So on Node, a file is offered for compiling with
// a text that cannot compile: Node ignores the text, and gives the exports, only if it has that module already. If the
// application is in the middle of importing it, that may run it a moment early. So ask only for a package's entry, or for a
// file that needs no other to have run.

import { builtin } from "../builtin.ts";
import { probe } from "../probe.ts";
import { isBun } from "../version.ts";
import { moduleCache } from "./required-files.ts";

type Exports = Record<string, unknown>;

const NO_MODULE = "export {";

function compile(file: string, text: string): Exports {
  const holder = new (builtin("module"))(file) as unknown as { exports: Exports; _compile(...args: string[]): void };
  holder._compile(text, file, "module");
  return holder.exports;
}

const canPeek = probe(
  "Module.prototype._compile",
  "Hono, Elysia and NestJS give no routes or errors under import",
  () => {
    // The first text is valid as either kind of module, since Node warns of an `export` in the wrong kind.
    const file = builtin("path").resolve("/tracehook-probe.mjs");
    const isModule = (text: string): boolean => Reflect.get(compile(file, text), Symbol.toStringTag) === "Module";
    return isModule("") && isModule(NO_MODULE);
  },
);

/** The exports of a file, if the application has loaded it. */
export function loadedExports(file: string): Exports | undefined {
  try {
    const listed = moduleCache()[file];
    if (listed !== undefined || isBun) return listed?.exports;
    // Node 22.12 and 23.4 print a warning for any such use.
    if (!process.features.require_module || /^(22\.12|23\.[0-4])\./.test(process.versions.node)) return undefined;
    return canPeek() ? compile(file, NO_MODULE) : undefined;
  } catch {
    return undefined;
  }
}

export function listedFiles(): string[] {
  return Object.keys(moduleCache());
}

/** On Node, the folders of the copies of a package that the application is likely to import. `entry` matches the end of its entry file. */
export function likelyFolders(name: string, entry: RegExp): string[] {
  if (isBun) return [];
  const { createRequire } = builtin("module");
  const ways = [
    () => createRequire(builtin("fs").realpathSync(process.argv[1] as string)).resolve(name),
    () => createRequire(builtin("path").resolve("index.js")).resolve(name),
    // With pnpm, this finds what the application's own packages depend on.
    () => require.resolve(name),
  ];
  const files = ways.flatMap((resolve) => {
    try {
      return [resolve()];
    } catch {
      return [];
    }
  });
  return [...new Set(files.filter((file) => entry.test(file)).map((file) => file.replace(entry, "")))];
}

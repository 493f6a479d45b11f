// Which version of a library a file belongs to.

import { native } from "./addon.ts";
import { builtin } from "./realm.ts";

/** A package's name, and the major versions that its adapter knows. */
export type Supported = readonly [name: string, previous: number, current: number];

const DEEPEST_FILE = 6;

/** The nearest package.json that has a name. */
function packageOf(file: string): { name: string; version?: unknown } | undefined {
  const path = builtin("path");
  let folder = file.startsWith("file:") ? builtin("url").fileURLToPath(file) : file;
  for (let depth = 0; depth < DEEPEST_FILE; depth++) {
    folder = path.dirname(folder);
    try {
      const found = JSON.parse(builtin("fs").readFileSync(path.join(folder, "package.json"), "utf8"));
      if (typeof found.name === "string") return found;
    } catch {
      // There is none at this level.
    }
  }
  return undefined;
}

/** False, with one warning, for a version that we do not know. Nothing if the file is not that package's, as in a bundle. */
export function isKnownVersion(file: string | undefined, [name, previous, current]: Supported): boolean | undefined {
  const found = file === undefined ? undefined : packageOf(file);
  if (found?.name !== name) return undefined;
  const major = Number.parseInt(String(found.version), 10);
  if (major === previous || major === current) return true;
  native.warnOnce(
    `${name} ${native.printable(String(found.version))} is left alone, because tracehook knows only its versions ${previous} ` +
      `and ${current}. Its calls are not traced, and its callbacks may run in another request's context.`,
  );
  return false;
}

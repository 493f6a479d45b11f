// The versions of each library that its adapter knows, and which version a file belongs to.

import { native } from "./addon.ts";
import { builtin } from "./builtin.ts";

/** By package: the instrumentation's name, and the first and last major version. */
export const SUPPORTED = {
  express: ["express", 4, 5],
  router: ["express", 2, 2],
  fastify: ["fastify", 4, 5],
  hono: ["hono", 4, 5],
  elysia: ["elysia", 1, 1],
  koa: ["koa", 2, 3],
  "@nestjs/core": ["nestjs-core", 10, 12],
  next: ["next", 15, 16],
  pg: ["pg", 7, 8],
  "pg-pool": ["pg", 2, 3],
  postgres: ["postgres", 3, 4],
  mysql2: ["mysql2", 2, 3],
  ioredis: ["ioredis", 5, 6],
  redis: ["redis", 5, 6],
  "@redis/client": ["redis", 5, 6],
  pino: ["pino", 8, 10],
  winston: ["winston", 3, 3],
} as const;

export type Package = keyof typeof SUPPORTED;

const DEEPEST_FILE = 6;
const CLIENT_LOSS = "Its calls are not traced, and its callbacks may run in another request's context.";

/** A folder's package.json, if it has a name. */
export function readPackage(folder: string): { name: string; version: string } | undefined {
  try {
    const found = JSON.parse(builtin("fs").readFileSync(builtin("path").join(folder, "package.json"), "utf8"));
    return typeof found.name === "string" ? { ...found, version: native.printable(String(found.version)) } : undefined;
  } catch {
    return undefined;
  }
}

function packageOf(file: string): ReturnType<typeof readPackage> {
  let folder = file.startsWith("file:") ? builtin("url").fileURLToPath(file) : file;
  for (let depth = 0; depth < DEEPEST_FILE; depth++) {
    folder = builtin("path").dirname(folder);
    const found = readPackage(folder);
    if (found !== undefined) return found;
  }
  return undefined;
}

export function isSupported(name: Package, version: string): boolean {
  const [[, first, last], major] = [SUPPORTED[name], Number.parseInt(version, 10)];
  return major >= first && major <= last;
}

export function describeSupported(name: Package): string {
  const [, first, last] = SUPPORTED[name];
  return first === last ? `version ${first}` : `versions ${first} ${last - first > 1 ? "to" : "and"} ${last}`;
}

/** False, with one warning, for a version that we do not know. Nothing if the file is not that package's, as in a bundle. */
export function isKnownVersion(file: string | undefined, name: Package, loss = CLIENT_LOSS): boolean | undefined {
  const found = file === undefined ? undefined : packageOf(file);
  if (found?.name !== name) return undefined;
  if (isSupported(name, found.version)) return true;
  native.warnOnce(
    `${name} ${found.version} is left alone, because tracehook knows only its ${describeSupported(name)}. ${loss}`,
  );
  return false;
}

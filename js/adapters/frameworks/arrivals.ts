// How each framework is noticed. Most are ES modules that no `require` sees, so we look at what has been loaded: at a
// server's first request, and ever more rarely after it, for an application that imports late. What is patched then is
// looked up on every request, so it also reaches an application that is already built. The patches are one part.

import { builtin } from "../../runtime/builtin.ts";
import { attempt } from "../../runtime/fault.ts";
import { callingFiles } from "../../runtime/internals/call-sites.ts";
import { whenElysiaIsConstructed } from "../../runtime/internals/elysia-signal.ts";
import { likelyFolders, listedFiles, loadedExports } from "../../runtime/internals/loaded-files.ts";
import { whenRequired } from "../../runtime/internals/required-files.ts";
import { isKnownVersion, type Package } from "../../runtime/packages.ts";
import { isBun } from "../../runtime/version.ts";
import type { Switch } from "../switch.ts";

type Patches = typeof import("./part.ts");
type Patch = {
  [Name in keyof Patches]: Patches[Name] extends (exports: never, power: Switch) => void ? Name : never;
}[keyof Patches];

interface Watched {
  name: Package;
  /** The end of the path of each file to patch. Its package's name is checked too. */
  file: RegExp;
  patch: Patch;
  /** For an ES module on Node: the end of the package's entry, the files beside it, and whether one may be asked for. */
  unlisted?: [entry: RegExp, files: string[], hasRun?: (file: string) => boolean];
  power: Switch;
  candidates?: string[];
  /** The first class of each file that has been met. */
  settled: Map<string, unknown>;
}

const LOSS = "Its routes and errors are not recorded.";
const HONO_ROUTERS = ["reg-exp", "trie", "linear", "pattern"].map((kind) => `dist/router/${kind}-router/router.js`);

const watched: Watched[] = [];
let [requests, nextReview] = [0, 1];
let loaded: Patches | false | undefined;

/** Nothing if the part cannot be read, which is logged once. */
export function patches(): Patches | undefined {
  loaded ??= attempt((): Patches => require("./part.ts")) ?? false;
  return loaded || undefined;
}

/** Called before each request's operation starts. */
export function noteRequest(): void {
  if (++requests < nextReview) return;
  nextReview *= 2;
  attempt(() => review(watched));
}

export function noteServer(): void {
  [requests, nextReview] = [0, 1];
}

/** `Bun.serve` has been given these options. They may be the application itself, which shows its classes even in a bundle. */
export function noteApplication(options: object): void {
  noteServer();
  const powerOf = (name: Package): Switch | undefined => watched.find((each) => each.name === name)?.power;
  const [hono, elysia] = [powerOf("hono"), powerOf("elysia")];
  attempt(() => {
    review(watched);
    const isBundled = watched.every(({ name, settled }) => name !== "hono" || settled.size === 0);
    if (hono && isBundled && Object.hasOwn(options, "_basePath")) patches()?.patchHonoApplication(options, hono);
    if (elysia && Object.hasOwn(options, "routeTree")) patches()?.patchElysia({ Elysia: options.constructor }, elysia);
  });
}

function review(among: Watched[], files: string[] = among.length === 0 ? [] : listedFiles()): void {
  for (const each of among) {
    each.candidates ??= findCandidates(each);
    const ready = each.candidates.filter((file) => !each.settled.has(file) && each.unlisted?.[2]?.(file) !== false);
    for (const file of [...files.filter((file) => each.file.test(file)), ...ready]) {
      const exports = loadedExports(file);
      // `bun --hot` loads a file again, and its classes are then new.
      const mark =
        typeof exports === "object" ? Object.values(exports).find((value) => typeof value === "function") : exports;
      if (mark === undefined || each.settled.get(file) === mark) continue;
      each.settled.set(file, mark);
      if (isKnownVersion(file, each.name, LOSS)) attempt(() => patches()?.[each.patch](exports as never, each.power));
    }
  }
}

function findCandidates({ name, unlisted }: Watched): string[] {
  if (unlisted === undefined) return [];
  const [entry, files] = unlisted;
  return likelyFolders(name, entry).flatMap((folder) => files.map((file) => builtin("path").join(folder, file)));
}

/** Slashes in `end` stand for either kind. */
function watch(power: Switch, name: Package, end: string, patch: Patch, unlisted?: Watched["unlisted"]): void {
  const file = new RegExp(`${end.replaceAll("/", "[\\\\/]")}$`);
  watched.push({ name, file, patch, power, settled: new Map(), ...(unlisted && { unlisted }) });
  noteServer();
}

export function installExpress(power: Switch): void {
  watch(power, "express", "/lib/router/index\\.js", "patchExpressRouter");
  watch(power, "express", "/lib/router/layer\\.js", "patchExpressLayer");
  watch(power, "router", "/router/index\\.js", "patchExpressRouter");
  watch(power, "router", "/router/lib/layer\\.js", "patchExpressLayer");
}

export function installKoa(power: Switch): void {
  watch(power, "koa", "/lib/application\\.js", "patchKoa");
}

export function installHono(power: Switch): void {
  const entry = /dist[\\/](cjs[\\/])?index\.js$/;
  watch(power, "hono", "/router/(reg-exp|trie|linear|pattern)-router/router\\.js", "patchHonoRouter", [
    entry,
    HONO_ROUTERS,
  ]);
}

export function installNest(power: Switch): void {
  const file = "exceptions/exceptions-handler.js";
  // Its files count on the entry having imported reflect-metadata.
  const hasRun = (path: string): boolean =>
    "getOwnMetadata" in Reflect && loadedExports(builtin("path").join(path, "../../index.js")) !== undefined;
  watch(power, "@nestjs/core", `/${file}`, "patchNest", [/index\.js$/, [file], hasRun]);
}

export function installElysia(power: Switch): void {
  watch(power, "elysia", "/elysia[\\w.-]*/dist/(bun/|cjs/)?index\\.m?js", "patchElysia");
  const elysia = watched.slice(-1);
  const toPath = (file: string): string => (file.startsWith("file:") ? builtin("url").fileURLToPath(file) : file);
  whenElysiaIsConstructed(() => review(elysia, isBun ? listedFiles() : callingFiles().map(toPath)));
}

/** These load during the first request that needs them. */
export function installNext(power: Switch): void {
  const kinds = ["app-page", "app-page-experimental", "app-route", "pages", "pages-api"];
  const files = kinds.flatMap((kind) => [kind, kind.replace(/(-experimental)?$/, "-turbo$1")]);
  const patching = (patch: Patch) => (exports: unknown, _: string, resolve: () => string | undefined) => {
    if (isKnownVersion(resolve(), "next", "Some of its errors are not recorded."))
      patches()?.[patch](exports as never, power);
  };
  const runtimes = files.map((file) => [`${file}.runtime.prod`, patching("patchNextRuntime")]);
  whenRequired({ "next-server": patching("patchNextServer"), ...Object.fromEntries(runtimes) });
}

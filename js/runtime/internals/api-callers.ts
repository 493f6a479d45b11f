// Which copy of `@opentelemetry/api` is reading or assigning the registry. No copy says so, but its file is on the stack.

import { builtin } from "../builtin.ts";
import { reportChanged } from "../probe.ts";
import { readFrames } from "./call-sites.ts";

const FRAMES = 5;
/** Every build has this file, in a folder beside its entry. */
const REGISTRY_FILE = /^(.*[\\/])internal[\\/]global-utils(\.[cm]?js)$/;
const VERSION = String.raw`["'\`](1\.\d{1,2}\.\d{1,3})["'\`]`;
/** The check of the version, and then the message that no minifier changes. */
const VERSION_CHECK = /\.version\s*!==?\s*([^\s)?&|;]+)(?=[\s\S]{0,400}?does not match previously registered API)/g;

export interface Caller {
  /** The entry of the caller's build of the API, or the bundle that holds it. */
  id: string;
  isBundle: boolean;
  file: string;
  line: number;
  column: number;
  /** The reader is a tracer that has no provider. */
  isNoopTracer: boolean;
}

/** Who is reading or assigning through `accessor`, if stacks can be read. */
export function findCaller(accessor: object): Caller | undefined {
  const frames = readFrames(accessor, FRAMES);
  const [frame] = frames;
  const name = frame?.getFileName();
  if (frames.length === 0)
    reportChanged("Error.captureStackTrace", "tracehook cannot tell copies of @opentelemetry/api apart");
  if (!frame || !name) return undefined;
  const file = name.startsWith("file:") ? builtin("url").fileURLToPath(name) : name;
  const [, folder, extension] = REGISTRY_FILE.exec(file) ?? [];
  return {
    id: folder === undefined ? file : `${folder}index${extension}`,
    isBundle: folder === undefined,
    file,
    line: frame.getLineNumber() ?? 1,
    column: frame.getColumnNumber() ?? 1,
    isNoopTracer: frames.some((each) => /NoopTracer/.test(`${each.getFileName()} ${each.getTypeName()}`)),
  };
}

/** The names of the function that is reading through `accessor`, or nothing if stacks cannot be read. */
export function callerName(accessor: object): string {
  const [frame] = readFrames(accessor, 1);
  if (frame === undefined) reportChanged("Error.captureStackTrace", "@opentelemetry/api-logs has no provider");
  return frame === undefined ? "" : `${frame.getFunctionName()} ${frame.getMethodName()}`;
}

/** Where the code that is running was called from. */
export function examineStack(): { isBundled: boolean; isInFirstPreload: boolean } {
  const stem = (file: string | undefined | null): string | undefined => file?.replace(/^.*[\\/]|\.\w+["']?$/g, "");
  const stems = readFrames(examineStack, 4 * FRAMES).map((frame) => stem(frame.getFileName()));
  const flags = `${process.env.NODE_OPTIONS ?? ""} ${process.execArgv.join(" ")}`;
  // Node runs every --require before any --import.
  const [, first] =
    /(?:^|\s)(?:-r|--require)[=\s]+(\S+)/.exec(flags) ?? /(?:^|\s)--import[=\s]+(\S+)/.exec(flags) ?? [];
  return { isBundled: stems[0] !== "tracehook", isInFirstPreload: first !== undefined && stems.includes(stem(first)) };
}

/** The version of the package that `file` is part of, if that is the API. */
export function installedVersion(file: string): string | undefined {
  const { dirname, join } = builtin("path");
  for (let folder = dirname(file), up = 0; up < 4; folder = dirname(folder), up++) {
    try {
      const { name, version } = JSON.parse(builtin("fs").readFileSync(join(folder, "package.json"), "utf8"));
      if (name === "@opentelemetry/api") return version;
    } catch {
      // There is none at this level.
    }
  }
  return undefined;
}

/** The version that the caller compares the registry's with. In a bundle, it is read from the code. */
export function versionOf(caller: Caller): string | undefined {
  const installed = installedVersion(caller.file);
  if (installed !== undefined) return installed;
  let code: string;
  try {
    code = builtin("fs").readFileSync(caller.file, "latin1");
  } catch {
    return undefined;
  }
  const position = code.split("\n", caller.line - 1).join("\n").length + caller.column;
  const check = nearest(code, VERSION_CHECK, position);
  if (check === undefined) return undefined;
  const compared = check[1] as string;
  const name = (compared.split(".").at(-1) as string).replace(/\W/g, "\\$&");
  const assigned = (): string | undefined =>
    nearest(code, new RegExp(`(?<![\\w$])${name}\\s*=\\s*${VERSION}`, "g"), check.index)?.[1];
  return (
    new RegExp(VERSION).exec(compared)?.[1] ?? assigned() ?? nearest(code, new RegExp(VERSION, "g"), check.index)?.[1]
  );
}

function nearest(code: string, pattern: RegExp, position: number): RegExpExecArray | undefined {
  const distance = (match: RegExpExecArray): number => Math.abs(match.index - position);
  return [...code.matchAll(pattern)].sort((a, b) => distance(a) - distance(b))[0];
}

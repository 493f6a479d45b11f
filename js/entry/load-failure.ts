// Why no binary loaded. `binding.cjs` reads this only then. A loader's own words mislead: for a binary of another
// architecture, glibc says that the file does not exist.

import { readdirSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";

const MACHINES: Record<number, string> = { 3: "x86", 40: "arm", 62: "x64", 183: "arm64" };
const BINARY = /^tracehook[.-]((?:linux|darwin|win32)-\w+(?:-gnu|-musl|-msvc)?)(?:-\w+)?(?:\.node)?$/;

function quietly<Result>(read: () => Result): Result | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

const byVersion = (a: string, b: string): number => a.localeCompare(b, "en", { numeric: true });

/** `folder` is the package's. `cause` is absent if no binary was found. */
export function explain(platform: string, folder: string, cause: NodeJS.ErrnoException | undefined): string {
  if (cause === undefined) return explainAbsence(platform, folder);
  const cures: Record<string, string> = {
    ERR_DLOPEN_DISABLED: process.permission ? "Add --allow-addons to --permission." : "Start without --no-addons.",
    ERR_ACCESS_DENIED: "Let --allow-fs-read cover tracehook's folder and its platform's package.",
  };
  const cure = cures[cause.code ?? ""] ?? quietly(() => examine(platform, folder, cause.message));
  return [`tracehook's native binary for ${platform} did not load: ${cause.message.replace(/\.?$/, ".")}`, cure ?? []]
    .flat()
    .join("\n");
}

function explainAbsence(platform: string, folder: string): string {
  const names = [folder, dirname(folder)].flatMap((each) => quietly(() => readdirSync(each)) ?? []);
  const others = names.flatMap((name) => BINARY.exec(name)?.[1] ?? []).filter((each) => each !== platform);
  const found = others.length === 0 ? "" : ` It was installed for ${[...new Set(others)].join(" and ")}.`;
  return (
    `tracehook has no native binary for ${platform}.${found}\n` +
    `Install the package tracehook-${platform}; it is left out when optional dependencies are omitted or ` +
    "node_modules comes from another platform. An install from git builds the binary instead, which needs Rust and " +
    "permission to run scripts (bun add --trust). A bundle needs its .node file beside it, and runs only on that file's platform."
  );
}

/** What a Linux binary itself says of where it can run. */
function examine(platform: string, folder: string, message: string): string | undefined {
  if (!platform.startsWith("linux")) return undefined;
  // A bundler has given the file another name and place, which only the loader's message tells.
  const bytes =
    quietly(() => readFileSync(/\/[^\s:]+\.node/.exec(message)?.[0] ?? "")) ??
    quietly(() => readFileSync(join(folder, `tracehook.${platform}.node`))) ??
    readFileSync(createRequire(join(folder, "index.js")).resolve(`tracehook-${platform}`));
  const text = bytes.toString("latin1");
  if (bytes.length < 64 || !text.startsWith("\x7fELF")) return "The file is damaged, or is not for Linux.";
  const cure =
    "Install tracehook again on this machine, or use the binary that `npm run build:linux` makes for it in a checkout.";
  const machine = MACHINES[bytes.readUInt16LE(18)] ?? "another architecture";
  if (machine !== process.arch) return `It was built for ${machine}, and this process is ${process.arch}. ${cure}`;
  const needed = text
    .match(/(?<=\0GLIBC_)[\d.]+/g)
    ?.sort(byVersion)
    .at(-1);
  const isMusl = platform.endsWith("musl");
  if (isMusl !== (needed === undefined))
    return `It was built for ${isMusl ? "glibc" : "musl"}, and this system has ${isMusl ? "musl" : "glibc"}. ${cure}`;
  const found = (process.report.getReport() as { header: { glibcVersionRuntime?: string } }).header.glibcVersionRuntime;
  if (needed === undefined || found === undefined || byVersion(needed, found) <= 0) return undefined;
  return `It needs glibc ${needed}, and this system has ${found}. ${cure}`;
}

// When an application on Bun comes to use `node:http`, `https` or `http2`. Loading them just to observe them would be half of
// our start-up.
//
// A plugin is told of imports, and a `require` is seen as it returns. Neither tells what was loaded earlier, so this serves
// only if `tracehook/register` is the first preload. What still passes unseen shows on a channel when it is first used.

import { builtin } from "../builtin.ts";
import { Subscription } from "../channel.ts";
import { probe } from "../probe.ts";
import { isBunSince } from "../version.ts";
import { afterEachRequire, moduleCache } from "./required-files.ts";

const NAME = /^(?:node:)?(https?|http2)$/;
const FIRST_PRELOAD = /(?:^|\s)(?:-r|--require|--preload|--import)[=\s]+(\S+)/;
const OTHER_CONFIG = /(?:^|\s)(?:-c|--config)\b/;
/** Each is published before the adapters are needed, except that an HTTP/2 call has then been sent. */
const FIRST_USES = {
  "http.client.request.created": "http",
  "http2.client.stream.created": "http2",
  "http2.server.stream.created": "http2",
};

const inUse = new Set<string>();
let waiting: { names: string[]; action: () => void }[] = [];

export function noteInUse(...names: string[]): void {
  for (const name of names) inUse.add(name);
  if (waiting.length === 0) return;
  const due = waiting.filter((each) => each.names.some((name) => inUse.has(name)));
  waiting = waiting.filter((each) => !due.includes(each));
  for (const { action } of due) action();
}

/** The first that bunfig.toml names, and the first among the flags. */
function firstPreloads(): string[] {
  const [fs, flags] = [builtin("fs"), process.execArgv.join(" ")];
  if (OTHER_CONFIG.test(flags)) return [];
  const text = fs.existsSync("bunfig.toml") ? fs.readFileSync("bunfig.toml", "utf8") : "";
  const { preload } = (text.includes("preload") ? Bun.TOML.parse(text) : {}) as { preload?: string | string[] };
  return [[preload].flat()[0], FIRST_PRELOAD.exec(flags)?.[1]].filter((name) => name !== undefined);
}

/** A module that is still running is not listed as loaded, so the preloads are checked by name too. */
function isFirstPreload(): boolean {
  try {
    const [file, other = file] = firstPreloads().map((name) => Bun.resolveSync(name, process.cwd()));
    if (file === undefined || other !== file || !Bun.isMainThread) return false;
    const folder = /^(.*)register\.js$/.exec(file)?.[1] ?? "";
    const loaded = Object.keys(moduleCache()).filter((each) => !/^\w\w+:|\.node$/.test(each));
    return loaded.includes(`${folder}instance.cjs`) && loaded.every((each) => each.startsWith(folder));
  } catch {
    return false;
  }
}

function watch(): boolean {
  let isTold = false;
  const onResolve = ({ path }: { path: string }): undefined => {
    isTold = true;
    // Bun may be in the middle of compiling a file. The file runs after a microtask.
    if (NAME.test(path) && !inUse.has(path)) queueMicrotask(() => noteInUse(path));
  };
  const filter = /^(https?|http2|path\/win32)$/;
  Bun.plugin({ name: "tracehook", setup: (build) => void build.onResolve({ namespace: "node", filter }, onResolve) });
  Bun.resolveSync("node:path/win32", process.cwd());
  afterEachRequire((id) => {
    const name = NAME.exec(id)?.[1];
    if (name !== undefined) noteInUse(name);
  });
  for (const [channel, name] of Object.entries(FIRST_USES)) {
    const subscription = new Subscription(channel, () => noteInUse(name));
    subscription.switch(true);
    waiting.push({ names: [name], action: () => subscription.switch(false) });
  }
  return isTold;
}

const isWatching = probe("Bun.plugin for built-in modules", "tracehook loads them itself, and starts slower", watch);
/** None of the application's code has run before tracehook loads. It is known from Bun 1.5. */
export const isFirstInProcess: boolean = isBunSince("1.5.0") && isFirstPreload();
const canWait = isFirstInProcess && isWatching();

/** Runs `action`, which must not throw, once any of the modules is in use. Where that cannot be seen, it runs now. */
export function whenInUse(names: string[], action: () => void): void {
  if (canWait && !names.some((name) => inUse.has(name))) waiting.push({ names, action });
  else action();
}

// When an application on Bun comes to use `node:http`, `https` or `http2`. Loading them just to observe them would be half of
// our start-up.
//
// A plugin is told of imports, and a `require` is seen as it returns. Neither tells what was loaded earlier, so this serves
// only if `tracehook/register` is the first preload. What still passes unseen shows on a channel when it is first used.

import { Subscription } from "../channel.ts";
import { probe } from "../probe.ts";
import { isBunSince } from "../version.ts";
import { afterEachRequire, moduleCache } from "./required-files.ts";

const NAME = /^(?:node:)?(https?|http2)$/;
const FIRST_PRELOAD = /(?:^|\s)(?:-r|--require|--preload|--import)[=\s]+(\S+)/;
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

function isFirstPreload(): boolean {
  const [, name] = FIRST_PRELOAD.exec(process.execArgv.join(" ")) ?? [];
  if (name === undefined || !Bun.isMainThread) return false;
  try {
    const folder = /^(.*)register\.js$/.exec(Bun.resolveSync(name, process.cwd()))?.[1] ?? "";
    const loaded = Object.keys(moduleCache()).filter((file) => !/^\w\w+:|\.node$/.test(file));
    return loaded.includes(`${folder}instance.cjs`) && loaded.every((file) => file.startsWith(folder));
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
const canWait = isBunSince("1.5.0") && isFirstPreload() && isWatching();

/** Runs `action`, which must not throw, once any of the modules is in use. Where that cannot be seen, it runs now. */
export function whenInUse(names: string[], action: () => void): void {
  if (canWait && !names.some((name) => inUse.has(name))) waiting.push({ names, action });
  else action();
}

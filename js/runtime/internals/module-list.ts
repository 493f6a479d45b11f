// When the runtime loads its own modules. Loading `node:https` and `node:http2` just to observe them would be half of our
// start-up, and most applications use neither.
//
// Node appends a module's name to `process.moduleLoadList` as soon as it has run, however it was asked for, and before
// anyone gets its exports. An append passes through the list's prototype. Bun has another way, in bun-imports.ts.

import { builtin } from "../builtin.ts";
import { probe } from "../probe.ts";
import { host } from "../realm.ts";
import { isBun } from "../version.ts";
import { whenInUse } from "./bun-imports.ts";

/** Each is one line long, and hardly ever loaded. */
const TRIAL_MODULES = ["path/win32", "path/posix"] as const;

const list = (process as { moduleLoadList?: string[] }).moduleLoadList ?? [];
const lists = Array.prototype;

let waiting: { entries: string[]; action: () => void }[] = [];

const watcher = new Proxy(lists, {
  set(target, key, entry, receiver): boolean {
    const result = Reflect.set(target, key, entry, receiver);
    const due = waiting.filter(({ entries }) => entries.includes(entry));
    waiting = waiting.filter((each) => !due.includes(each));
    if (waiting.length === 0) Object.setPrototypeOf(list, lists);
    for (const { action } of due) action();
    return result;
  },
});

const isLive = probe(
  "process.moduleLoadList",
  "tracehook loads node:http, https and http2 itself, and starts slower",
  () => {
    // With both loaded there is nothing to try, and a list that shows them has at least been live.
    const name = TRIAL_MODULES.find((each) => !hasLoaded(each));
    let isSeen = name === undefined;
    if (name === undefined) return isSeen;
    watch([name], () => {
      isSeen = true;
    });
    builtin(name);
    waiting = [];
    return Reflect.setPrototypeOf(list, lists) && isSeen;
  },
);

function hasLoaded(name: string): boolean {
  return Array.isArray(list) && list.includes(`NativeModule ${name}`);
}

/** Runs `action`, which must not throw, once any of the modules has loaded. Where that cannot be seen, it runs now. */
export function whenLoaded(names: string[], action: () => void): void {
  if (isBun) whenInUse(names, action);
  // Each sandbox of a test runner would have to try a module of its own, and there start-up matters little.
  else if (host !== globalThis || names.some(hasLoaded) || !isLive()) action();
  else watch(names, action);
}

/** Like `whenLoaded`, for a module that Node must not load just to have it observed. Where its loading cannot be seen, nothing runs. */
export function whenSeenLoading(names: string[], action: () => void): void {
  if (isBun || names.some(hasLoaded)) action();
  else if (host === globalThis && isLive()) watch(names, action);
}

function watch(names: string[], action: () => void): void {
  Object.setPrototypeOf(list, watcher);
  waiting.push({ entries: names.map((name) => `NativeModule ${name}`), action });
}

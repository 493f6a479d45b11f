// When the runtime loads its own modules. Loading `node:https` and `node:http2` just to observe them would be half of our
// start-up, and most applications use neither.
//
// Node appends a module's name to `process.moduleLoadList` as soon as it has run, however it was asked for, and before
// anyone gets its exports. An append passes through the list's prototype. Bun has no such sign.

const list = (process as { moduleLoadList?: string[] }).moduleLoadList ?? [];

/** A sandbox such as Jest's has a copy from another realm, to which nothing is appended. */
const isLive = Object.getPrototypeOf(list) === Array.prototype && hasLoaded("events");

let waiting: { entries: string[]; action: () => void }[] = [];

const watcher = new Proxy(Array.prototype, {
  set(target, key, entry, receiver): boolean {
    const result = Reflect.set(target, key, entry, receiver);
    const due = waiting.filter(({ entries }) => entries.includes(entry));
    waiting = waiting.filter((each) => !due.includes(each));
    if (waiting.length === 0) Object.setPrototypeOf(list, Array.prototype);
    for (const { action } of due) action();
    return result;
  },
});

/** False wherever it cannot be known. */
export function hasLoaded(name: string): boolean {
  return list.includes(`NativeModule ${name}`);
}

/** Runs `action`, which must not throw, once any of the modules has loaded. Where that cannot be seen, it runs now. */
export function whenLoaded(names: string[], action: () => void): void {
  if (isLive && !names.some(hasLoaded) && Reflect.setPrototypeOf(list, watcher)) {
    waiting.push({ entries: names.map((name) => `NativeModule ${name}`), action });
  } else {
    action();
  }
}

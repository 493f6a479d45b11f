// postgres.js and `Bun.SQL` give no sign when they load, and no `require` sees them. But each assigns `PostgresError` to a
// function: the first to every new client, the second to its constructor. An assignment passes through the prototype, so a
// setter there sees it, in a bundle too, and then makes the property that the assignment would have made.

import { attempt } from "../fault.ts";
import { onRetirement } from "../realm.ts";

const KEY = "PostgresError";
const watchers: ((owner: object) => void)[] = [];

function set(this: object, value: unknown): void {
  Reflect.defineProperty(this, KEY, { value, writable: true, enumerable: true, configurable: true });
  for (const watcher of watchers) attempt(() => watcher(this));
}

/** `watcher` must check what the function is. Returns false if it will never be called, as with frozen intrinsics. */
export function whenGivenPostgresError(watcher: (owner: object) => void): boolean {
  if (watchers.length === 0) {
    if (!Reflect.defineProperty(Function.prototype, KEY, { set, configurable: true })) return false;
    onRetirement(() => Reflect.deleteProperty(Function.prototype, KEY));
  }
  watchers.push(watcher);
  return true;
}

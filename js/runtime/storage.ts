// An AsyncLocalStorage, or the next best thing.

import { AsyncLocalStorage } from "node:async_hooks";
import { probe } from "./probe.ts";
import { onRetirement } from "./realm.ts";

export type Storage<Store> = Pick<AsyncLocalStorage<Store>, "getStore" | "run"> &
  Partial<Pick<AsyncLocalStorage<Store>, "enterWith">>;

/** `enterWith` is experimental, and Node's own `run` calls it. Trying `run` would switch on the async hooks of older Nodes. */
const runs = probe("AsyncLocalStorage", "a request's context ends at its first await", () => {
  if (typeof AsyncLocalStorage.prototype.enterWith === "function") return true;
  const trial = new AsyncLocalStorage();
  return trial.run(true, () => trial.getStore()) === true;
});

export function createStorage<Store>(): Storage<Store> {
  if (runs()) {
    const storage = new AsyncLocalStorage<Store>();
    // Before Node 24, the runtime holds on to a storage until it is disabled.
    onRetirement(() => storage.disable());
    return storage;
  }
  let current: Store | undefined;
  return {
    getStore: () => current,
    run(store: Store, code: (...args: unknown[]) => unknown, ...args: unknown[]): unknown {
      const outer = current;
      current = store;
      try {
        return code(...args);
      } finally {
        current = outer;
      }
    },
  };
}

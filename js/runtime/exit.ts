// The last moment at which a process can still export: its "exit" event. No signal is handled, so signals act as before.

import { attempt } from "./addon.ts";
import { host, onRetirement } from "./realm.ts";
import { isBun } from "./version.ts";
import { wrap } from "./wrap.ts";

export function onExit(action: () => void): void {
  const safely = (): void => attempt(action);
  // Bun calls its listeners without going through `emit`. On Node, wrapping `emit` keeps the list of listeners as it is.
  // But a sandbox cannot see that list, and each new one copies `emit`, and with a wrapper the whole sandbox before it.
  if (isBun || host !== globalThis) {
    host.process.on("exit", safely);
    onRetirement(() => host.process.off("exit", safely));
    return;
  }
  wrap(
    Object.hasOwn(process, "emit") ? process : Object.getPrototypeOf(process),
    "emit",
    (base) =>
      function (this: unknown, event: unknown) {
        if (event === "exit") safely();
        return Reflect.apply(base.emit, this, arguments);
      },
  );
}

// The last moment at which a process can still export: its "exit" event. No signal is handled, so signals act as before.

import { reportFault } from "./addon.ts";
import { host } from "./realm.ts";
import { isBun } from "./version.ts";
import { wrap } from "./wrap.ts";

export function onExit(action: () => void): void {
  const safely = (): void => {
    try {
      action();
    } catch (error) {
      reportFault(error);
    }
  };
  // Bun calls its listeners without going through `emit`. On Node, wrapping `emit` keeps the list of listeners as it is.
  if (isBun) {
    host.process.on("exit", safely);
    return;
  }
  const { process } = host;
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

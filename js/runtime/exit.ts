// The last moments at which JavaScript can still hand over what it holds. Rust has a hook of its own for the exits that pass
// through none of these. signals.ts has the other way for a process to end.

import { attempt } from "./fault.ts";
import { wrapProcess } from "./process.ts";
import { host, onRetirement } from "./realm.ts";
import { isBun } from "./version.ts";

let listener: (() => void) | undefined;

export function onExit(action: () => void): void {
  const safely = (): void => attempt(action);
  // Bun calls its listeners without going through `emit`. On Node, wrapping `emit` keeps the list of listeners as it is.
  // But a sandbox cannot see that list, and each new one copies `emit`, and with a wrapper the whole sandbox before it.
  if (isBun || host !== globalThis) {
    listener = safely;
    host.process.on("exit", safely);
    onRetirement(() => host.process.off("exit", safely));
  } else {
    wrapProcess("emit", (event) => event === "exit" && safely());
  }
  // Libraries that have run their own exit handlers call this, and so does an exit from inside a listener.
  if (host === globalThis) wrapProcess("reallyExit", safely);
}

/** The application may have removed every listener. */
export function keepExitListener(): void {
  if (listener !== undefined && !process.listeners("exit").includes(listener)) process.on("exit", listener);
}

/** `bun --watch` replaces the process, and no hook of any kind runs. */
export function mayBeReplaced(): boolean {
  return isBun && process.execArgv.includes("--watch");
}

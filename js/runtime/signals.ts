// Tells Rust which signals have no listener, so that it can deliver before one kills the process. No listener is added.
// `src/pipeline/signals.rs` has the rest.

import { native } from "./addon.ts";
import { keepExitListener } from "./exit.ts";
import { attempt } from "./fault.ts";
import { isMainThread, wrapProcess } from "./process.ts";
import { host } from "./realm.ts";
import { later } from "./timers.ts";
import { isBun } from "./version.ts";

const SIGNALS: unknown[] = ["SIGTERM", "SIGINT", "SIGHUP"];
const ALL_UNHEARD = 0b111;
const REVIEW_MS = 100;

interface Holder {
  /** Hands Rust all that has finished. */
  handOver(): void;
  /** Whether anything waits to be exported. */
  isHolding(): boolean;
}

let holder: Holder | false | undefined;
let hasTimer = false;

/** Called whenever there is something new to lose. It sets up the watch the first time. */
export function guardAgainstSignals(given: Holder): void {
  if (holder === undefined) {
    holder = process.platform !== "win32" && host === globalThis && isMainThread() && given;
    if (holder) attempt(install);
  }
  review();
}

/** If a signal has come, hands over and stops the thread until the process is dead. */
export function yieldToSignal(): void {
  if (!holder || !native.isDying()) return;
  attempt(holder.handOver);
  native.awaitDeath();
}

function install(): void {
  native.watchSignals(yieldToSignal);
  // Without us, a process that signals itself does not get to its next line.
  wrapProcess("kill", review, yieldToSignal);
  if (!isBun) {
    // Node gives up the signal in a listener of its own for this event.
    wrapProcess("emit", undefined, (event) => event === "removeListener" && review());
    return;
  }
  const afterRemoval = (event: unknown): void => {
    if (event === undefined || SIGNALS.includes(event)) review();
    if (event === undefined || event === "exit") attempt(keepExitListener);
  };
  for (const name of ["off", "removeListener", "removeAllListeners"]) wrapProcess(name, undefined, afterRemoval);
  for (const name of ["once", "prependOnceListener"])
    wrapProcess(name, undefined, (event) => SIGNALS.includes(event) && review());
}

function review(): void {
  if (!holder) return;
  const { isHolding } = holder;
  attempt(() => {
    const isUnheard = (signal: unknown): boolean => process.listenerCount(signal as string) === 0;
    const unheard = SIGNALS.reduce((bits: number, signal, index) => bits | (Number(isUnheard(signal)) << index), 0);
    native.armSignals(unheard);
    // Bun removes a listener of `once` with no sign.
    if (!isBun || unheard === ALL_UNHEARD || hasTimer) return;
    hasTimer = true;
    later(REVIEW_MS, () => {
      hasTimer = false;
      if (isHolding()) review();
    });
  });
}

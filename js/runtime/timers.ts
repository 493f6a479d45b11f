// tracehook's own timers. They run in no request's context, and a test's fake timers neither count nor hold them.

import { AsyncLocalStorage } from "node:async_hooks";
import { builtin } from "./builtin.ts";
import { now } from "./clock.ts";
import { attempt } from "./fault.ts";
import { isBun } from "./version.ts";

type Timers = typeof import("node:timers");

/** `@sinonjs/fake-timers` replaces the module's functions too, and keeps the real ones on its clock. */
function real<Name extends "setImmediate" | "setTimeout">(name: Name): Timers[Name] {
  const found: Timers[Name] & { clock?: Record<string, Timers[Name]> } = builtin("timers")[name];
  return found.clock?.[`_${name}`] ?? found;
}

const [setImmediate, setTimeout] = [real("setImmediate"), real("setTimeout")];

// It is entered only once a timer has fired. Beneath the HTTP parser of Node 22 and 24, entering a snapshot makes the
// application's next exception vanish.
const outsideRequests = AsyncLocalStorage.snapshot();

/** Runs `action` when the current turn of the event loop is over. */
export function soon(action: () => void): void {
  setImmediate(outsideRequests, attempt, action);
}

/** Runs `action` after a delay, if the process is still there. */
export function later(milliseconds: number, action: () => void): void {
  schedule(milliseconds, false, () => outsideRequests(attempt, action));
}

/** Keeps the process alive meanwhile. */
export function sleep(milliseconds: number): Promise<void> {
  return new Promise((resolve) => schedule(milliseconds, true, resolve));
}

function schedule(milliseconds: number, keepsAlive: boolean, action: () => void): void {
  const due = now() + milliseconds;
  const check = (): void => (now() >= due ? action() : schedule(due - now(), keepsAlive, action));
  // Bun's fake timers take over every `setTimeout`, however early it was saved, and leave `setImmediate` alone.
  const isFaked = isBun && "clock" in globalThis.setTimeout;
  const timer = isFaked ? setImmediate(check) : setTimeout(action, milliseconds);
  if (!keepsAlive) timer.unref();
}

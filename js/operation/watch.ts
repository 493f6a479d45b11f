// Polling, for the few endings that a runtime does not announce. A check first runs when the current turn of the event
// loop is over, and then at a twentieth of its age, which bounds both the cost and the error. No timer holds the process.

import { AsyncLocalStorage } from "node:async_hooks";
import timers from "node:timers";
import { reportFault } from "../native.ts";
import { now } from "./clock.ts";

const LONGEST_PAUSE_MS = 250;

export interface Watched {
  /** Returns true when there is nothing more to wait for. */
  check(first: boolean): boolean;
}

const { setImmediate, setTimeout } = timers;
// One immediate serves many requests, so it must carry the context of none.
const outsideRequests = AsyncLocalStorage.snapshot();
let fresh: Watched[] = [];

export function watch(watched: Watched): void {
  if (fresh.push(watched) === 1) outsideRequests(setImmediate, checkFresh);
}

function checkFresh(): void {
  const due = fresh;
  fresh = [];
  for (const watched of due) poll(watched, undefined);
}

function poll(watched: Watched, since: number | undefined): void {
  try {
    if (watched.check(since === undefined)) return;
    const current = now();
    const pause = Math.min(LONGEST_PAUSE_MS, 1 + (current - (since ?? current)) / 20);
    setTimeout(poll, pause, watched, since ?? current).unref();
  } catch (error) {
    reportFault(error);
  }
}

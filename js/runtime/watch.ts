// Polling, for the few endings that a runtime does not announce. A check first runs when the current turn of the event
// loop is over, and then at a twentieth of its age, which bounds both the cost and the error. No timer holds the process.

import { now } from "./clock.ts";
import { attempt, reportFault } from "./fault.ts";
import { later, soon } from "./timers.ts";

const LONGEST_PAUSE_MS = 250;

/** How long a client's response may go unread before its operation stops waiting for the body. */
export const UNREAD_AFTER_MS = 500;

export interface Watched {
  /** Returns true when there is nothing more to wait for. */
  check(first: boolean): boolean;
  /** Ends what can be ended truthfully, because the process or the tracer is about to. */
  giveUp?(): void;
}

let fresh: Watched[] = [];
const polled = new Set<Watched>();

export function watch(watched: Watched): void {
  if (fresh.push(watched) === 1) soon(checkFresh);
}

export function stopWaiting(): void {
  checkFresh();
  for (const watched of polled) attempt(() => watched.check(false) || watched.giveUp?.());
}

function checkFresh(): void {
  const due = fresh;
  fresh = [];
  for (const watched of due) {
    try {
      if (watched.check(true)) continue;
      polled.add(watched);
      poll(watched, now());
    } catch (error) {
      reportFault(error);
    }
  }
}

function poll(watched: Watched, since: number): void {
  later(Math.min(LONGEST_PAUSE_MS, 1 + (now() - since) / 20), () => {
    polled.delete(watched);
    if (watched.check(false)) return;
    polled.add(watched);
    poll(watched, since);
  });
}

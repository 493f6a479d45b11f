// Durations come from the monotonic clock. Timestamps add an offset that follows the wall clock. A test's fake clock
// reaches neither.

import { native } from "./addon.ts";
import { isBunTest } from "./process.ts";
import { host } from "./realm.ts";

const RESYNC_EVERY_MS = 1000;

const clock = host.performance;
const readClock = isBunTest() || "clock" in host.setTimeout ? systemClock() : clock.now;

/** The operating system's monotonic clock, counted from where `performance.now` counts. */
function systemClock(): () => number {
  const offset = clock.now() - native.readClocks()[0];
  return () => offset + native.readClocks()[0];
}

/** Monotonic milliseconds. Bun calls a bound native function by a much slower route than this. */
export function now(): number {
  return readClock.call(clock);
}

const sync = { offset: 0, due: Number.NEGATIVE_INFINITY };

/** The wall-clock time, in milliseconds since the epoch, of a reading of `now`. */
export function toEpoch(reading: number): number {
  if (reading >= sync.due) resync();
  return sync.offset + reading;
}

/** A reading takes time, so it only bounds the offset. That moves no further than it must. */
function resync(): void {
  const [before, [, wall], after] = [now(), native.readClocks(), now()];
  sync.offset = Math.min(Math.max(sync.offset, wall - after), wall - before);
  sync.due = after + RESYNC_EVERY_MS;
}

export function toNanoseconds(milliseconds: number): number {
  return Math.round(milliseconds * 1e6);
}

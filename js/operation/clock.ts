// Durations come from the monotonic clock. Timestamps add an offset that follows the wall clock when it is stepped.
// Both clocks are taken at load, so an application's fake timers do not reach them.

const RESYNC_EVERY_MS = 1000;
const TOLERATED_DRIFT_MS = 20;

const wallClock = Date.now;

/** Monotonic milliseconds. */
export const now: () => number = performance.now.bind(performance);

const sync = { offset: performance.timeOrigin, due: 0 };

/** The wall-clock time, in milliseconds since the epoch, of a reading of `now`. */
export function toEpoch(reading: number): number {
  if (reading >= sync.due) {
    const current = now();
    const offset = wallClock() - current;
    if (Math.abs(offset - sync.offset) > TOLERATED_DRIFT_MS) sync.offset = offset;
    sync.due = current + RESYNC_EVERY_MS;
  }
  return sync.offset + reading;
}

export function toNanoseconds(milliseconds: number): number {
  return Math.round(milliseconds * 1e6);
}

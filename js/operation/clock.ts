// Durations come from the monotonic clock. Timestamps add an offset that follows the wall clock.
// Both clocks are taken at load, so an application's fake timers do not reach them.

const RESYNC_EVERY_MS = 1000;

const wallClock = Date.now;
const clock = performance;
const readClock = clock.now;

/** Monotonic milliseconds. Bun calls a bound native function by a much slower route than this. */
export function now(): number {
  return readClock.call(clock);
}

const sync = { offset: performance.timeOrigin, due: 0 };

/** The wall-clock time, in milliseconds since the epoch, of a reading of `now`. */
export function toEpoch(reading: number): number {
  if (reading >= sync.due) resync();
  return sync.offset + reading;
}

/** The wall clock counts whole milliseconds, so a reading only bounds the offset. It moves no further than it must. */
function resync(): void {
  const [before, wall, after] = [now(), wallClock(), now()];
  sync.offset = Math.min(Math.max(sync.offset, wall - after), wall + 1 - before);
  sync.due = after + RESYNC_EVERY_MS;
}

export function toNanoseconds(milliseconds: number): number {
  return Math.round(milliseconds * 1e6);
}

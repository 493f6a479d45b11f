// Whether memory grows with the number of requests, judged so that no single reading decides.

/** A leak that would take a busy service a gigabyte in a day is about this size, in bytes a request. */
export const MOST_GROWTH = 2;

/**
 * Bytes a request: the median of the slopes between all pairs of readings, and the ends of its 95% confidence interval (Theil
 * and Sen). Readings that are too few or too noisy give a wide interval, so they cannot pass for flat.
 */
export function growth(readings, key) {
  const slopes = readings.flatMap((a, n) =>
    readings.slice(n + 1).map((b) => (b[key] - a[key]) / (b.requests - a.requests)),
  );
  slopes.sort((a, b) => a - b);
  const n = readings.length;
  const reach = (1.96 * Math.sqrt((n * (n - 1) * (2 * n + 5)) / 18)) / 2;
  const at = (offset, beyond) => slopes[Math.round((slopes.length - 1) / 2 + offset)] ?? beyond;
  return { median: at(0, Number.NaN), min: at(-reach, -Infinity), max: at(reach, Infinity) };
}

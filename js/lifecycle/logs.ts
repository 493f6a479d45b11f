// The steps of a logger's line: it is asked for, and then it is written.

import { loggers } from "../features/logs/loader.ts";
import { activeSpan } from "../features/tracing/active.ts";
import { now, toEpoch } from "../runtime/clock.ts";
import type { Moment, SpanIds, Written } from "../vocabulary/written.ts";

export function thisMoment(): Moment {
  return { time: toEpoch(now()), span: activeSpan() };
}

export function reportWritten(written: Written): void {
  loggers()?.capture(written);
}

/** What `correlateLogs` adds to a line. */
export function correlation({
  traceId,
  spanId,
  traceFlags,
}: SpanIds): Record<"trace_id" | "span_id" | "trace_flags", string> {
  return { trace_id: traceId, span_id: spanId, trace_flags: traceFlags.toString(16).padStart(2, "0") };
}

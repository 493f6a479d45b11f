// The tracer as a consumer of calls to databases, caches and object stores. Nothing runs inside such a call and no header
// goes out, so its span is made when it ends.

import { toEpoch } from "../../runtime/clock.ts";
import { commandsOf } from "../../vocabulary/commands.ts";
import { errorMessage } from "../../vocabulary/concealment.ts";
import type { Context } from "../../vocabulary/context.ts";
import type { DatabaseFacts } from "../../vocabulary/facts.ts";
import { errorClass } from "../../vocabulary/thrown.ts";
import { SAMPLED } from "./propagators.ts";
import { openSpan } from "./sampler.ts";
import { session } from "./session.ts";
import { identityOf, output, type Span, SpanKind, STATUS_ERROR } from "./span.ts";

export function recordCall(call: DatabaseFacts, context: Context): void {
  session.beforeFirstSpan?.();
  // Queues and caches poll these without end.
  const needsTrace = call.system === "redis" || call.system === "sqlite";
  const span = openUnder(context, SpanKind.Client, call.library, needsTrace);
  if (span !== undefined && call.errorType !== "") {
    span.setStatus({ code: STATUS_ERROR, message: errorMessage(call.error) }).recordException(call.error);
  }
  output.batch?.addCall(span, call, commandsOf(call));
}

export function recordWait(library: string, context: Context, startedAt: number, error: unknown): void {
  const span = output.batch && openUnder(context, SpanKind.Internal, library, true);
  if (span === undefined) return;
  span.startedAt = startedAt;
  span.start = toEpoch(startedAt);
  if (error)
    span.setAttribute("error.type", errorClass(error)).setStatus({ code: STATUS_ERROR, message: errorMessage(error) });
  span.updateName(`wait for ${library} connection`).end();
}

/** A sampled span, or none. */
function openUnder(context: Context, kind: SpanKind, library: string, needsTrace: boolean): Span | undefined {
  const parent = identityOf(context.span);
  if (!context.records() || (needsTrace && parent === undefined) || session.tracedByOthers.has(library))
    return undefined;
  const span = openSpan(kind, parent);
  return span.traceFlags & SAMPLED ? span : undefined;
}

// The span that a measurement or a log record belongs to.

import { activeInApi, neighbour } from "../../vocabulary/api-global.ts";
import type { ApiContext, ApiSpan } from "../../vocabulary/api-types.ts";
import { currentContext, SPAN } from "../../vocabulary/context.ts";
import { readIds } from "../../vocabulary/traceparent.ts";
import type { Identity } from "./propagators.ts";
import { identityOf, Span } from "./span.ts";

/** That of the context that the application gave, or else the active one, which may be another tracer's. */
export function activeSpan(given?: unknown): Identity | undefined {
  if (!given && !neighbour.hasRegistry) return identityOf(currentContext().span);
  try {
    const span = ((given || activeInApi()) as ApiContext | undefined)?.getValue(SPAN) as ApiSpan | undefined;
    return identityOf(given ? span : (span ?? currentContext().span));
  } catch {
    return undefined;
  }
}

/** Puts its ids in `words`. */
export function loadIds(span: Identity): void {
  if (span instanceof Span) span.loadIds();
  else readIds(span.traceId, span.spanId);
}

// The span that a measurement or a log record belongs to.

import { activeInApi, neighbour } from "../../vocabulary/api-global.ts";
import type { ApiContext, ApiSpan } from "../../vocabulary/api-types.ts";
import { currentContext, SPAN } from "../../vocabulary/context.ts";
import { standIn } from "./sampler.ts";
import { identityOf, Span } from "./span.ts";

/** Reading the ids of another implementation's span costs several times what a measurement does. */
const standIns = new WeakMap<ApiSpan, Span>();

/** That of the context that the application gave, or else the active one, which may be another tracer's. */
export function activeSpan(given?: unknown): Span | undefined {
  if (!given && !neighbour.hasRegistry) return validSpan(currentContext().span);
  try {
    const span = ((given || activeInApi()) as ApiContext | undefined)?.getValue(SPAN) as ApiSpan | undefined;
    return validSpan(given ? span : (span ?? currentContext().span));
  } catch {
    return undefined;
  }
}

function validSpan(span: ApiSpan | undefined): Span | undefined {
  if (span === undefined || span instanceof Span) return identityOf(span) as Span | undefined;
  const known = standIns.get(span);
  if (known !== undefined) return known;
  const identity = identityOf(span);
  if (identity === undefined) return undefined;
  const made = standIn(identity);
  standIns.set(span, made);
  return made;
}

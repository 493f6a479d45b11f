// Gives a new span its ids and its sampling decision. A parent's ids reach the span through `words`.

import { native } from "../../runtime/addon.ts";
import type { HeaderSource } from "../../vocabulary/header-lists.ts";
import type { TraceState } from "../../vocabulary/trace-state.ts";
import { readIds, readTraceparent, word, words } from "../../vocabulary/traceparent.ts";
import { extractTraceState, type Identity, RANDOM, SAMPLED } from "./propagators.ts";
import { session } from "./session.ts";
import { Span, SpanKind } from "./span.ts";

const random = new Int32Array(1024);
const pool = { used: random.length };

/** `linksAreSampled` stands in for the decision of a parent, for a root that is linked to other traces. */
export function openSpan(kind: SpanKind, parent: Identity | undefined, linksAreSampled?: boolean): Span {
  if (parent === undefined) {
    for (let i = 0; i < 4; i++) words[i] = randomWord();
    words[4] = words[5] = 0;
    return open(kind, linksAreSampled ? RANDOM | SAMPLED : RANDOM, linksAreSampled !== undefined, undefined, false);
  }
  loadIds(parent);
  return open(kind, parent.traceFlags, !parent.isUndecided, parent.traceState, parent.isRemote === true);
}

/** The span of a request, which continues any trace in its headers. Going straight to numbers saves 300 to 450 ns. */
export function openServerSpan(request: HeaderSource): Span {
  const { propagators } = session;
  if (!propagators.readsOnlyW3c) return openSpan(SpanKind.Server, propagators.extractParent(request));
  const header = request.requestHeader("traceparent");
  const flags = header === undefined ? -1 : readTraceparent(header);
  if (flags < 0) return openSpan(SpanKind.Server, undefined);
  return open(SpanKind.Server, flags & (SAMPLED | RANDOM), true, extractTraceState(request), true);
}

/** A span that records nothing and stands for its parent, so that a trace passes through unchanged. */
export function standIn(parent: Identity | undefined): Span {
  if (parent === undefined) words.fill(0);
  else loadIds(parent);
  const span = new Span(SpanKind.Internal, word(4), word(5), parent?.traceFlags ?? 0, parent?.traceState, false);
  span.isOpen = false;
  return span;
}

function loadIds(parent: Identity): void {
  if (parent instanceof Span) parent.loadIds();
  else readIds(parent.traceId, parent.spanId);
}

function open(
  kind: SpanKind,
  given: number,
  isDecided: boolean,
  state: TraceState | undefined,
  isRemote: boolean,
): Span {
  const { followsParent, sampleRatio } = session.plan;
  const flags = followsParent && isDecided ? given : (given & RANDOM) | (isWithinRatio(sampleRatio) ? SAMPLED : 0);
  return new Span(kind, randomWord(), randomWord(), flags, state, isRemote);
}

/** Words are always drawn in pairs, and no pair is all zeros. */
function randomWord(): number {
  if (pool.used === random.length) {
    native.drawIds(random);
    pool.used = 0;
  }
  return random[pool.used++] as number;
}

/** Decides from 52 bits of the trace id's random part, so that services with the same ratio keep the same traces. */
function isWithinRatio(ratio: number): boolean {
  return ratio === 1 || (word(2) & 0xffffff) * 2 ** 28 + (word(3) >>> 4) >= (1 - ratio) * 2 ** 52;
}

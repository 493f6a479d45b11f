// Gives a new span its ids and its sampling decision.

import { native } from "../native.ts";
import { type Identity, RANDOM, SAMPLED } from "./propagators.ts";
import { session } from "./session.ts";
import { Span, type SpanKind } from "./span.ts";

const IDS_PER_REFILL = 512;

const pool = { digits: "", used: 0 };

function randomDigits(count: number): string {
  if (pool.used + count > pool.digits.length) {
    pool.digits = native.randomIds(IDS_PER_REFILL);
    pool.used = 0;
  }
  pool.used += count;
  return pool.digits.slice(pool.used - count, pool.used);
}

/** `linksAreSampled` stands in for the decision of a parent, for a root that is linked to other traces. */
export function openSpan(kind: SpanKind, parent: Identity | undefined, linksAreSampled?: boolean): Span {
  const { followsParent, sampleRatio } = session.plan;
  const traceId = parent === undefined ? randomDigits(32) : parent.traceId;
  let flags = parent === undefined ? RANDOM : parent.traceFlags;
  if (parent === undefined && followsParent && linksAreSampled !== undefined) {
    flags |= linksAreSampled ? SAMPLED : 0;
  } else if (parent === undefined || !followsParent || parent.isUndecided) {
    flags = (flags & RANDOM) | (isWithinRatio(traceId, sampleRatio) ? SAMPLED : 0);
  }
  return new Span(kind, traceId, randomDigits(16), flags, parent);
}

/** Decides from the id's random part, so that services with the same ratio keep the same traces. */
function isWithinRatio(traceId: string, ratio: number): boolean {
  return ratio === 1 || Number.parseInt(traceId.slice(18, 31), 16) >= (1 - ratio) * 2 ** 52;
}

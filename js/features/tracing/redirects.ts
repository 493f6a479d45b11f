// `http.request.resend_count`. Each hop of a redirect is an operation of its own, and no client says which hop it is. So a
// call counts as the next hop if it goes where a recent response under the same span pointed.

import { now } from "../../runtime/clock.ts";
import type { HttpFacts } from "../../vocabulary/facts.ts";
import { redirectOf, urlOf } from "../../vocabulary/location.ts";
import type { Span } from "./span.ts";

const MOST_EXPECTED = 256;
const LONGEST_WAIT_MS = 1000;

let expected: { url: string; parent: unknown; resends: number; until: number }[] = [];
const resendsOf = new WeakMap<Span, number>();

/** A call has its response. */
export function expectHop(operation: HttpFacts, span: Span): void {
  const to = redirectOf(operation);
  if (to === undefined) return;
  to.hash = "";
  const resends = (resendsOf.get(span) ?? 0) + 1;
  const hop = { url: to.href, parent: operation.context?.span, resends, until: now() + LONGEST_WAIT_MS };
  if (expected.push(hop) > MOST_EXPECTED) expected.shift();
}

/** A call starts under `parent`. */
export function countHop(operation: HttpFacts, span: Span, parent: unknown): void {
  if (expected.length === 0) return;
  const url = urlOf(operation)?.href;
  const live = expected.filter(({ until }) => until >= operation.startedAt);
  const hop = live.find((each) => each.url === url && each.parent === parent);
  expected = live.filter((each) => each !== hop);
  if (hop === undefined) return;
  resendsOf.set(span, hop.resends);
  span.setAttribute("http.request.resend_count", hop.resends);
}

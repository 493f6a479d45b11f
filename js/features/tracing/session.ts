// What is in force between `tracing.start` and `tracing.shutdown`. Before the first start, nothing records.

import { native, type Plan } from "../../runtime/addon.ts";
import type { HttpFacts } from "../../vocabulary/facts.ts";
import { Propagators } from "./propagators.ts";

export type Filter = (operation: HttpFacts) => boolean;

export interface Session {
  plan: Pick<
    Plan,
    | "followsParent"
    | "sampleRatio"
    | "attributeLimit"
    | "eventLimit"
    | "linkLimit"
    | "capture"
    | "serverTiming"
    | "warns"
    | "isDisabled"
  >;
  propagators: Propagators;
  ignoresIncoming: Filter | undefined;
  ignoresOutgoing: Filter | undefined;
  propagatesTo: Filter | undefined;
  /** The database clients for which an instrumentation of the application's has made a span. They get none of ours. */
  tracedByOthers: Set<string>;
  /** Set from a start until its first span. By then the application has loaded its own variables. */
  beforeFirstSpan: (() => void) | undefined;
}

export const session: Session = {
  plan: {
    followsParent: true,
    sampleRatio: 1,
    attributeLimit: 0,
    eventLimit: 0,
    linkLimit: 128,
    capture: { request: [], response: [] },
    serverTiming: false,
    warns: true,
    isDisabled: false,
  },
  propagators: new Propagators(["tracecontext", "baggage"]),
  ignoresIncoming: undefined,
  ignoresOutgoing: undefined,
  propagatesTo: undefined,
  tracedByOthers: new Set(),
  beforeFirstSpan: undefined,
};

/** Says that something was lost, once in the process, unless the log level forbids it. */
export function warnOnce(message: string): void {
  if (session.plan.warns) native.warnOnce(message);
}

/** A sampled span has ended with no batch to join. */
export function warnOfLateSpan(): void {
  if (session.plan.isDisabled) return;
  warnOnce("A span was lost, because it ended after tracing.shutdown(). Call that once the last request is over.");
}

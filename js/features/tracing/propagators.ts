// Reading and writing a trace's headers: W3C Trace Context and Baggage, and B3 in one header or several.

import { native } from "../../runtime/addon.ts";
import type { ApiBaggage } from "../../vocabulary/api-types.ts";
import { Baggage } from "../../vocabulary/baggage.ts";
import type { HeaderSource } from "../../vocabulary/header-lists.ts";
import { type Injection, withHeader } from "../../vocabulary/injection.ts";
import { TraceState } from "../../vocabulary/trace-state.ts";
import { readIds, readTraceparent, spanIdOf, traceIdOf } from "../../vocabulary/traceparent.ts";

export const SAMPLED = 1;
/** The trace id's last seven bytes are random. */
export const RANDOM = 2;

/** A valid span context. */
export interface Identity {
  traceId: string;
  spanId: string;
  traceFlags: number;
  isRemote?: boolean;
  traceState?: TraceState | undefined;
  /** The header, where it is at hand. */
  traceparent?: string;
  /** B3 may leave the sampling decision to the receiver. */
  isUndecided?: boolean;
}

const B3_HEADERS = ["x-b3-traceid", "x-b3-spanid", "x-b3-sampled"];
const FIELDS: Record<string, string[]> = {
  tracecontext: ["traceparent", "tracestate"],
  baggage: ["baggage"],
  b3: ["b3"],
  b3multi: B3_HEADERS,
};
const B3_SINGLE = /^([\da-f]{16}|[\da-f]{32})-([\da-f]{16})(?:-([01d])(?:-[\da-f]{16})?)?$/;
const B3_DECISIONS: Record<string, number | undefined> = { 1: SAMPLED, true: SAMPLED, d: SAMPLED, 0: 0, false: 0 };

export class Propagators {
  readonly fields: string[];
  readonly readsOnlyW3c: boolean;
  private readonly usesW3c: boolean;
  private readonly usesBaggage: boolean;
  private readonly writesB3: boolean;
  private readonly writesB3Multi: boolean;
  /** Where a request has both formats, the one listed last wins. */
  private readonly prefersB3: boolean;

  constructor(names: string[]) {
    this.fields = names.flatMap((name) => FIELDS[name] ?? []);
    this.usesW3c = names.includes("tracecontext");
    this.usesBaggage = names.includes("baggage");
    this.writesB3 = names.includes("b3");
    this.writesB3Multi = names.includes("b3multi");
    this.readsOnlyW3c = this.usesW3c && !this.writesB3 && !this.writesB3Multi;
    this.prefersB3 = names.findLastIndex((name) => name.startsWith("b3")) > names.indexOf("tracecontext");
  }

  extractParent(source: HeaderSource): Identity | undefined {
    const w3c = this.usesW3c ? extractW3c(source) : undefined;
    if (!(this.writesB3 || this.writesB3Multi) || (w3c !== undefined && !this.prefersB3)) return w3c;
    const b3 = extractB3(source);
    // One span in both formats: only W3C has its trace state and random flag.
    return b3 === undefined || (b3.spanId === w3c?.spanId && b3.traceId === w3c.traceId) ? w3c : b3;
  }

  extractBaggage(source: HeaderSource): Baggage | undefined {
    const header = this.usesBaggage ? source.requestHeader("baggage") : undefined;
    return header ? new Baggage(header) : undefined;
  }

  injectSpan(injection: Injection | undefined, span: Identity): Injection | undefined {
    let headers = injection;
    const sampled = span.traceFlags & SAMPLED ? "1" : "0";
    if (this.usesW3c) {
      headers = withHeader(headers, "traceparent", toTraceparent(span));
      const state = span.traceState?.serialize();
      if (state) headers = withHeader(headers, "tracestate", state);
    }
    if (this.writesB3) headers = withHeader(headers, "b3", `${span.traceId}-${span.spanId}-${sampled}`);
    if (this.writesB3Multi) {
      for (const [i, value] of [span.traceId, span.spanId, sampled].entries()) {
        headers = withHeader(headers, B3_HEADERS[i] as string, value);
      }
    }
    return headers;
  }

  /** The entries that `outgoing` already has are kept, and win. */
  injectBaggage(
    injection: Injection | undefined,
    baggage: ApiBaggage | undefined,
    outgoing?: HeaderSource,
    narrow?: (header: string) => string,
  ): Injection | undefined {
    if (baggage === undefined || !this.usesBaggage) return injection;
    const whole = Baggage.header(baggage);
    const ours = narrow?.(whole) ?? whole;
    const header = ours && native.mergeBaggage(ours, outgoing?.requestHeader("baggage") ?? "");
    return header === "" ? injection : withHeader(injection, "baggage", header);
  }
}

function toTraceparent(span: Identity): string {
  return span.traceparent ?? `00-${span.traceId}-${span.spanId}-0${span.traceFlags & (SAMPLED | RANDOM)}`;
}

function extractW3c(source: HeaderSource): Identity | undefined {
  const header = source.requestHeader("traceparent");
  const flags = header === undefined ? -1 : readTraceparent(header);
  if (header === undefined || flags < 0) return undefined;
  return {
    traceId: traceIdOf(header),
    spanId: spanIdOf(header),
    traceFlags: flags & (SAMPLED | RANDOM),
    isRemote: true,
    traceState: extractTraceState(source),
  };
}

export function extractTraceState(source: HeaderSource): TraceState | undefined {
  const state = source.requestHeader("tracestate");
  return state ? new TraceState(state) : undefined;
}

/** Both B3 propagators read both forms, the single header first. */
function extractB3(source: HeaderSource): Identity | undefined {
  const single = B3_SINGLE.exec(source.requestHeader("b3") ?? "");
  const [trace = "", spanId = "", decision = ""] =
    single?.slice(1) ?? B3_HEADERS.map((name) => source.requestHeader(name));
  const traceId = trace.length === 16 ? trace.padStart(32, "0") : trace;
  if (!readIds(traceId, spanId)) return undefined;
  const isDebug = single === null && source.requestHeader("x-b3-flags") === "1";
  const flags = isDebug ? SAMPLED : Object.hasOwn(B3_DECISIONS, decision) ? B3_DECISIONS[decision] : undefined;
  return { traceId, spanId, traceFlags: flags ?? 0, isRemote: true, ...(flags === undefined && { isUndecided: true }) };
}

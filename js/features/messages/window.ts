// The inputs of one output message. Rust decides what is kept; this holds the values, and makes the output's span.

import type { Combined, HeaderChanges, SpanLink } from "../../../index.js";
import { type Merged, type Merger, native } from "../../runtime/addon.ts";
import { now, toEpoch } from "../../runtime/clock.ts";
import { invalid } from "../../runtime/invalid.ts";
import { Baggage } from "../../vocabulary/baggage.ts";
import { type Context, currentContext } from "../../vocabulary/context.ts";
import { TraceState } from "../../vocabulary/trace-state.ts";
import { resumeForwarding } from "../forwarding/forwarded.ts";
import { type Identity, SAMPLED } from "../tracing/propagators.ts";
import { openSpan } from "../tracing/sampler.ts";
import { session } from "../tracing/session.ts";
import { identityOf, output, type Span, SpanKind } from "../tracing/span.ts";
import { Carried, type Spellings } from "./carrier.ts";

/** These describe an input's span, so no mode copies them. The propagators' own fields are added. */
const CONTEXT_HEADERS = ["traceparent", "tracestate", "baggage"];

export class Window {
  private readonly caller: string;
  private readonly merger: Merger;
  private readonly slots: Spellings[] = [];
  private readonly preserves: boolean;
  private inputs = 0;
  /** The input, while there is only one. */
  private only: Carried | undefined = undefined;

  /** `caller` is the function that an error blames. */
  constructor(caller: string, mode: unknown, isJoin: boolean) {
    const field = `${caller}: ${isJoin ? "source" : "mode"}`;
    if (typeof mode !== "string") throw invalid(`${field}: must be a string`);
    session.beforeFirstSpan?.();
    this.caller = caller;
    this.preserves = mode === "preserve";
    // At least two are kept, to tell one input from several.
    this.merger = new native.Merger(field, mode, isJoin, Math.max(2, session.plan.linkLimit));
  }

  add(carrier: unknown): void {
    const carried = new Carried(`${this.caller}: carrier`, carrier);
    const { propagators } = session;
    const span = propagators.extractParent(carried);
    const names = [...carried.byName.keys()].filter(
      (name) => !CONTEXT_HEADERS.includes(name) && !propagators.fields.includes(name),
    );
    const slots = this.merger.add(
      names,
      span ? span.traceId + span.spanId : "",
      span?.isUndecided ? SAMPLED : (span?.traceFlags ?? 0),
      TraceState.unchecked(span?.traceState),
      carried.requestHeader("baggage") ?? "",
    );
    for (const [i, slot] of slots.entries()) {
      if (slot >= 0) this.slots[slot] = carried.byName.get(names[i] as string) as Spellings;
    }
    this.only = this.inputs++ === 0 ? carried : undefined;
  }

  /** A span for work on the inputs, and the context in which it is active. */
  open(name: unknown, kind: SpanKind): { span: Span; context: Context } {
    const merged = this.merger.result();
    const links = linksOf(merged);
    const active = currentContext();
    const isChild = links.length === 1;
    const span = openLinked(
      name,
      kind,
      isChild ? (links[0]?.context as Identity) : identityOf(active.span),
      merged,
      isChild ? [] : links,
    );
    const own = active.baggage ? Baggage.header(active.baggage) : "";
    const context = active.withSpan(span);
    if (merged.baggage !== "") context.baggage = new Baggage(native.mergeBaggage(own, merged.baggage));
    if (this.only !== undefined) resumeForwarding(this.only, context);
    return { span, context };
  }

  result(name: string, { set, remove }: Changes): Combined {
    const merged = this.merger.result();
    const links = linksOf(merged);
    const copied = this.preserves ? this.only : undefined;
    const output = new Carried("", copied?.toHeaders());
    if (copied === undefined) {
      for (const spellings of merged.slots.map((slot) => this.slots[slot] as Spellings)) {
        output.byName.set((spellings[0] as Spellings[number])[0].toLowerCase(), spellings);
      }
      if (links.length > 0) {
        const parent =
          identityOf(currentContext().span) ?? (links.length === 1 ? (links[0]?.context as Identity) : undefined);
        const span = openLinked(name, SpanKind.Internal, parent, merged, links);
        span.end();
        output.setAll(session.propagators.injectSpan(undefined, span));
      }
      if (merged.baggage !== "") output.set("baggage", merged.baggage);
    }
    for (const removed of remove) output.byName.delete(removed);
    for (const [lower, spellings] of set.byName) output.byName.set(lower, spellings);
    const kept = links.slice(0, session.plan.linkLimit);
    const droppedLinks = merged.droppedLinks + links.length - kept.length;
    return { headers: output.toHeaders(), links: kept, ...(droppedLinks > 0 && { droppedLinks }) };
  }
}

export interface Changes {
  set: Carried;
  remove: string[];
}

export function readChanges(caller: string, { set, remove = [] }: HeaderChanges): Changes {
  if (!Array.isArray(remove) || remove.some((name) => typeof name !== "string")) {
    throw invalid(`${caller}: remove: must be an array of names`);
  }
  return { set: new Carried(`${caller}: set`, set), remove: remove.map((name) => name.toLowerCase()) };
}

function linksOf({ links }: Merged): SpanLink[] {
  return links.map(([ids, traceFlags, state]) => {
    const context = { traceId: ids.slice(0, 32), spanId: ids.slice(32), traceFlags, isRemote: true };
    return { context: state === "" ? context : { ...context, traceState: new TraceState(state) } };
  });
}

/** It has ids whether or not tracing is on. A new trace is sampled if any of its inputs was. */
function openLinked(
  name: unknown,
  kind: SpanKind,
  parent: Identity | undefined,
  merged: Merged,
  links: SpanLink[],
): Span {
  const span = openSpan(kind, parent, merged.links.length > 0 ? merged.isSampled : undefined);
  if (merged.traceState !== "") span.traceState = new TraceState(merged.traceState);
  span.startedAt = now();
  span.start = toEpoch(span.startedAt);
  span.isOpen = output.batch !== undefined && currentContext().records();
  const { details } = span.updateName(name).addLinks(links);
  if (details !== undefined) details.droppedLinks += merged.droppedLinks;
  return span;
}

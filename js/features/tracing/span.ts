// A span while it is open. It is the OpenTelemetry API's Span too, and no method throws.
//
// An HTTP span that the application never touches is only its ids: `details` is made on first use, and the rest of its
// record comes straight from the operation.

import { now, toEpoch } from "../../runtime/clock.ts";
import { withoutOwnFrames } from "../../runtime/internals/call-sites.ts";
import type { ApiLink, ApiSpan, ApiSpanContext } from "../../vocabulary/api-types.ts";
import { concealInput, describeThrown, errorMessage, errorStack, safeStatus } from "../../vocabulary/concealment.ts";
import type { RequestSpan } from "../../vocabulary/context.ts";
import type { Command, DatabaseFacts, HttpFacts } from "../../vocabulary/facts.ts";
import { safeMessage, safeStack } from "../../vocabulary/safe-text.ts";
import { errorText, readProperty } from "../../vocabulary/thrown.ts";
import { TraceState } from "../../vocabulary/trace-state.ts";
import { readIds, spanIdOf, traceIdOf, word, words, writeTraceparent } from "../../vocabulary/traceparent.ts";
import { type Identity, RANDOM, SAMPLED } from "./propagators.ts";
import { session, warnOfLateSpan } from "./session.ts";
import { AttributeList, readTime } from "./values.ts";

/** Numbered as in OTLP, which is one more than in the API. */
export enum SpanKind {
  Internal = 1,
  Server = 2,
  Client = 3,
  Consumer = 5,
}

const STATUS_OK = 1;
export const STATUS_ERROR = 2;
/** Rust applies the settings for the attributes of events and links. This only bounds what waits here. */
const NESTED_ATTRIBUTES = 1024;

export interface SpanEvent {
  name: string;
  time: number;
  attributes: AttributeList;
}

export interface Link {
  to: Identity;
  attributes: AttributeList;
}

/** What the application can set. */
export class Details {
  scope = "";
  name = "";
  status = 0;
  statusMessage = "";
  readonly attributes = new AttributeList();
  events: SpanEvent[] | undefined = undefined;
  droppedEvents = 0;
  links: Link[] | undefined = undefined;
  droppedLinks = 0;
  /** What `recordException` has been given. */
  thrown: unknown[] | undefined = undefined;
}

/** Where finished spans go. */
export interface SpanSink {
  addSpan(span: Span, start: number, duration: number): void;
  addOperation(span: Span, operation: HttpFacts): void;
  /** With no span, the call counts only in the metrics. */
  addCall(span: Span | undefined, call: DatabaseFacts, commands: readonly Command[]): void;
}

/** `batch` is absent while tracing is off. */
export const output: { batch: SpanSink | undefined } = { batch: undefined };

export class Span implements RequestSpan, Identity {
  /** The ids, 32 bits at a time. A root's parent is 0. */
  readonly trace0: number = word(0);
  readonly trace1: number = word(1);
  readonly trace2: number = word(2);
  readonly trace3: number = word(3);
  readonly parent0: number = word(4);
  readonly parent1: number = word(5);
  readonly id0: number;
  readonly id1: number;
  readonly traceFlags: number;
  traceState: TraceState | undefined;
  readonly hasRemoteParent: boolean;
  readonly kind: SpanKind;
  /** Milliseconds since the epoch. An operation's span has none: only its operation starts and ends it. */
  start: number | undefined = undefined;
  /** The start on the monotonic clock, unless the application gave the start. */
  startedAt: number | undefined = undefined;
  isOpen = true;
  /** A route that the application or a framework reported. */
  route: string | undefined = undefined;
  details: Details | undefined = undefined;
  #header: string | undefined;

  /** The trace's id and the parent's are taken from `words`. */
  constructor(
    kind: SpanKind,
    id0: number,
    id1: number,
    flags: number,
    state: TraceState | undefined,
    hasRemoteParent: boolean,
  ) {
    this.id0 = id0;
    this.id1 = id1;
    this.traceFlags = flags;
    this.traceState = state;
    this.hasRemoteParent = hasRemoteParent;
    this.kind = kind;
  }

  /** Puts the trace's id and its own in `words`. */
  loadIds(): void {
    words[0] = this.trace0;
    words[1] = this.trace1;
    words[2] = this.trace2;
    words[3] = this.trace3;
    words[4] = this.id0;
    words[5] = this.id1;
  }

  /** Puts them in a batch, and returns the place after them. */
  writeIds(numbers: Float64Array, at: number): number {
    numbers[at] = this.trace0;
    numbers[at + 1] = this.trace1;
    numbers[at + 2] = this.trace2;
    numbers[at + 3] = this.trace3;
    numbers[at + 4] = this.id0;
    numbers[at + 5] = this.id1;
    return at + 6;
  }

  get traceparent(): string {
    if (this.#header === undefined) {
      this.loadIds();
      this.#header = writeTraceparent(this.traceFlags);
    }
    return this.#header;
  }

  get traceId(): string {
    return traceIdOf(this.traceparent);
  }

  get spanId(): string {
    return spanIdOf(this.traceparent);
  }

  spanContext(): ApiSpanContext {
    const { traceId, spanId, traceFlags, traceState } = this;
    return traceState ? { traceId, spanId, traceFlags, traceState } : { traceId, spanId, traceFlags };
  }

  isRecording(): boolean {
    return this.isOpen && (this.traceFlags & SAMPLED) !== 0;
  }

  /** The details to write to, if the span records. */
  edit(): Details | undefined {
    if (!this.isRecording()) return undefined;
    this.details ??= new Details();
    return this.details;
  }

  setAttribute(key: string, value: unknown): this {
    // The route is a dimension of the metrics, which count unsampled requests too.
    const isRoute = key === "http.route" && typeof value === "string";
    if (isRoute) this.route = value;
    if (isRoute && this.kind === SpanKind.Server && this.start === undefined) return this;
    this.edit()?.attributes.set(key, value, session.plan.attributeLimit);
    return this;
  }

  setAttributes(attributes: unknown): this {
    this.edit()?.attributes.setAll(attributes, session.plan.attributeLimit);
    if (this.kind === SpanKind.Server) this.route = errorText(attributes, "http.route") || this.route;
    return this;
  }

  addEvent(name: unknown, attributesOrTime?: unknown, time?: unknown): this {
    const details = this.edit();
    if (details === undefined) return this;
    details.events ??= [];
    if (details.events.length >= session.plan.eventLimit) {
      details.droppedEvents++;
      return this;
    }
    const earlyTime = readTime(attributesOrTime);
    const attributes = new AttributeList().setAll(earlyTime === undefined && attributesOrTime, NESTED_ATTRIBUTES);
    details.events.push({ name: toText(name), time: earlyTime ?? readTime(time) ?? toEpoch(now()), attributes });
    return this;
  }

  addLink(link: ApiLink): this {
    try {
      const details = this.edit();
      if (details === undefined) return this;
      const { context } = link;
      const [valid, attributes] = [toIdentity(context), new AttributeList().setAll(link.attributes, NESTED_ATTRIBUTES)];
      const to = valid ?? { traceId: "", spanId: "", traceFlags: 0, traceState: traceStateOf(context) };
      // A link to no span still says something if it has attributes or a trace state.
      if (valid === undefined && attributes.length === 0 && to.traceState === undefined) return this;
      details.links ??= [];
      if (details.links.length >= session.plan.linkLimit) details.droppedLinks++;
      else details.links.push({ to, attributes });
    } catch {
      // Not a link.
    }
    return this;
  }

  addLinks(links: ApiLink[] | undefined): this {
    try {
      if (Array.isArray(links)) for (const link of links) this.addLink(link);
    } catch {
      // Not a list.
    }
    return this;
  }

  /** OK is final, and unset changes nothing. */
  setStatus(status: unknown): this {
    const [details, code] = [this.edit(), readProperty(status, "code")];
    if (details === undefined || details.status === STATUS_OK || (code !== STATUS_OK && code !== STATUS_ERROR))
      return this;
    details.status = code;
    details.statusMessage = code === STATUS_ERROR ? safeMessage(safeStatus(errorText(status, "message"))) : "";
    return this;
  }

  updateName(name: unknown): this {
    const details = this.edit();
    if (details !== undefined) details.name = toText(name);
    return this;
  }

  recordException(error: unknown, time?: unknown): void {
    const details = this.edit();
    if (details === undefined) return;
    details.thrown ??= [];
    if (details.thrown.length < session.plan.eventLimit) details.thrown.push(error);
    const attributes = exceptionAttributes(error);
    if (Object.values(attributes).some(Boolean)) this.addEvent("exception", attributes, time);
  }

  end(time?: unknown): void {
    if (!this.isOpen || this.start === undefined) return;
    if (this.traceFlags & SAMPLED) {
      const end = readTime(time);
      const duration =
        end === undefined && this.startedAt !== undefined
          ? now() - this.startedAt
          : (end ?? toEpoch(now())) - this.start;
      if (output.batch === undefined) warnOfLateSpan();
      else output.batch.addSpan(this, this.start, Math.max(0, duration));
    }
    this.isOpen = false;
  }
}

export function exceptionAttributes(error: unknown): Record<string, string | undefined> {
  concealInput(error);
  return {
    "exception.type": describeThrown(error).type || undefined,
    "exception.message": safeMessage(errorMessage(error)) || undefined,
    "exception.stacktrace": safeStack(withoutOwnFrames(errorStack(error))) || undefined,
  };
}

/** The identity of any implementation's span, if it is valid. */
export function identityOf(span: ApiSpan | undefined): Identity | undefined {
  if (span === undefined) return undefined;
  if (span instanceof Span) return (span.id0 | span.id1) === 0 ? undefined : span;
  try {
    return toIdentity(span.spanContext());
  } catch {
    return undefined;
  }
}

function toIdentity(context: ApiSpanContext & { isUndecided?: boolean }): Identity | undefined {
  const [traceId, spanId] = [context.traceId.toLowerCase(), context.spanId.toLowerCase()];
  if (!readIds(traceId, spanId)) return undefined;
  return {
    traceId,
    spanId,
    traceFlags: context.traceFlags & (SAMPLED | RANDOM),
    isRemote: context.isRemote === true,
    traceState: traceStateOf(context),
    isUndecided: context.isUndecided === true,
  };
}

function traceStateOf(context: ApiSpanContext): TraceState | undefined {
  const state = TraceState.unchecked(context.traceState ?? undefined);
  return state === "" ? undefined : new TraceState(state);
}

function toText(name: unknown): string {
  return Object(name) === name ? "unnamed" : String(name);
}

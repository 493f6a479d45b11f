// A span while it is open. It is the OpenTelemetry API's Span too, and no method throws.
//
// An HTTP span that the application never touches is only its ids: `details` is made on first use, and the rest of its
// record comes straight from the operation.

import { TraceState } from "../context/trace-state.ts";
import { safeMessage, safeStack } from "../instruments/attributes.ts";
import { now, toEpoch } from "../operation/clock.ts";
import { errorMessage, errorText, readProperty } from "../operation/failure.ts";
import type { ApiLink, ApiSpan, ApiSpanContext } from "../otel/types.ts";
import { areIds, type Identity, RANDOM, SAMPLED } from "./propagators.ts";
import { session } from "./session.ts";
import { AttributeList, readTime } from "./values.ts";

/** Numbered as in OTLP, which is one more than in the API. */
export enum SpanKind {
  Internal = 1,
  Server = 2,
  Client = 3,
  Consumer = 5,
}

export const NO_TRACE = "0".repeat(32);
export const NO_SPAN = "0".repeat(16);

const STATUS_OK = 1;
export const STATUS_ERROR = 2;
/** Rust applies the settings for the attributes of events and links. This only bounds what waits here. */
const NESTED_ATTRIBUTES = 1024;

/** What the application can set. */
export class Details {
  scope = "";
  name = "";
  status = 0;
  statusMessage = "";
  readonly attributes = new AttributeList();
  events: { name: string; time: number; attributes: AttributeList }[] | undefined = undefined;
  droppedEvents = 0;
  links: { to: Identity; attributes: AttributeList }[] | undefined = undefined;
  droppedLinks = 0;
}

export class Span implements ApiSpan, Identity {
  readonly traceId: string;
  readonly spanId: string;
  readonly traceFlags: number;
  traceState: TraceState | undefined;
  readonly parentId: string;
  readonly hasRemoteParent: boolean;
  readonly kind: SpanKind;
  /** Milliseconds since the epoch. NaN for an operation's span, which only its operation starts and ends. */
  start = Number.NaN;
  /** The start on the monotonic clock, unless the application gave the start. */
  startedAt: number | undefined = undefined;
  isOpen = true;
  /** A route that the application or a framework reported. */
  route: string | undefined = undefined;
  details: Details | undefined = undefined;

  constructor(kind: SpanKind, traceId: string, spanId: string, traceFlags: number, parent: Identity | undefined) {
    this.traceId = traceId;
    this.spanId = spanId;
    this.traceFlags = traceFlags;
    this.traceState = parent?.traceState;
    this.parentId = parent === undefined ? "" : parent.spanId;
    this.hasRemoteParent = parent?.isRemote === true;
    this.kind = kind;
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
    if (key === "http.route" && typeof value === "string") this.route = value;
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
      const [details, to] = [this.edit(), toIdentity(link.context)];
      if (details === undefined || to === undefined) return this;
      details.links ??= [];
      if (details.links.length >= session.plan.linkLimit) details.droppedLinks++;
      else details.links.push({ to, attributes: new AttributeList().setAll(link.attributes, NESTED_ATTRIBUTES) });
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
    details.statusMessage = code === STATUS_ERROR ? safeMessage(errorText(status, "message")) : "";
    return this;
  }

  updateName(name: unknown): this {
    const details = this.edit();
    if (details !== undefined) details.name = toText(name);
    return this;
  }

  recordException(error: unknown, time?: unknown): void {
    if (!this.isRecording()) return;
    const attributes = {
      "exception.type": errorClass(error) || errorText(error, "code") || undefined,
      "exception.message": safeMessage(errorMessage(error)) || undefined,
      "exception.stacktrace": safeStack(errorText(error, "stack")) || undefined,
    };
    this.addEvent("exception", attributes, time);
  }

  end(time?: unknown): void {
    if (!this.isOpen || Number.isNaN(this.start)) return;
    if (this.isRecording()) {
      const end = readTime(time);
      const duration =
        end === undefined && this.startedAt !== undefined
          ? now() - this.startedAt
          : (end ?? toEpoch(now())) - this.start;
      session.batch?.addSpan(this, Math.max(0, duration));
    }
    this.isOpen = false;
  }
}

/** An error's name or, where a subclass has not set one, its class. */
export function errorClass(error: unknown): string {
  const name = errorText(error, "name");
  return name === "Error" ? errorText(readProperty(error, "constructor"), "name") || name : name;
}

/** The identity of any implementation's span, if it is valid. */
export function identityOf(span: ApiSpan | undefined): Identity | undefined {
  if (span === undefined) return undefined;
  if (span instanceof Span) return span.spanId === NO_SPAN ? undefined : span;
  try {
    return toIdentity(span.spanContext());
  } catch {
    return undefined;
  }
}

function toIdentity(context: ApiSpanContext & { isUndecided?: boolean }): Identity | undefined {
  const [traceId, spanId] = [context.traceId.toLowerCase(), context.spanId.toLowerCase()];
  if (!areIds(traceId, spanId)) return undefined;
  const state = TraceState.unchecked(context.traceState ?? undefined);
  return {
    traceId,
    spanId,
    traceFlags: context.traceFlags & (SAMPLED | RANDOM),
    isRemote: context.isRemote === true,
    traceState: state === "" ? undefined : new TraceState(state),
    isUndecided: context.isUndecided === true,
  };
}

function toText(name: unknown): string {
  return Object(name) === name ? "unnamed" : String(name);
}

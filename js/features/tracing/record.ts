// Appends finished spans to a batch. `src/tracing/record.rs` defines their layout.

import { layout, Signal } from "../../runtime/addon.ts";
import { FIXED_NUMBERS } from "../../runtime/batch.ts";
import type { Command, DatabaseFacts, HttpFacts } from "../../vocabulary/facts.ts";
import { InstrumentKind } from "../../vocabulary/kind.ts";
import { errorClass } from "../../vocabulary/thrown.ts";
import { TraceState } from "../../vocabulary/trace-state.ts";
import { readIds, word, words } from "../../vocabulary/traceparent.ts";
import { type Outlet, SignalBatch } from "./outlet.ts";
import { SAMPLED } from "./propagators.ts";
import { type Details, type Link, type Span, type SpanEvent, SpanKind, type SpanSink } from "./span.ts";

const MOST_RECORDS = 512;
const NO_FACTS: unknown[] = new Array(15).fill("");

const { hasHttp: HAS_HTTP, hasDetails: HAS_DETAILS, hasIdentity: HAS_IDENTITY } = layout;
const REMOTE = layout.remoteFlag;

/**
 * In the order of `http_facts!`. Of an unsampled request, only what the metrics need. Whatever is not a string counts as
 * unknown, which covers the requests and sockets that an application makes up.
 */
function factsOf(operation: HttpFacts, span: Span, isSampled: boolean): unknown[] {
  const isServer = operation.kind === InstrumentKind.HTTP;
  const isFullServer = isServer && isSampled;
  // A framework that has already sent the head can only break the connection.
  const { caught } = operation;
  const failure = caught === undefined ? operation.failure : "InternalError";
  return [
    operation.method,
    operation.scheme,
    isServer && !isSampled ? "" : operation.authority,
    operation.hadCredentials ? "@" : "",
    isSampled ? operation.target : "",
    span.route ?? operation.route,
    operation.version,
    operation.peerAddress,
    isFullServer && operation.requestHeader("user-agent"),
    isServer && operation.requestHeader("forwarded"),
    isFullServer && operation.requestHeader("x-forwarded-for"),
    isFullServer && operation.requestHeader("x-forwarded-host"),
    isServer && operation.requestHeader("x-forwarded-proto"),
    failure,
    failure === "InternalError" && errorClass((caught ?? operation).error),
  ];
}

function textOf(fact: unknown): string {
  return typeof fact === "string" ? fact : "";
}

export class SpanBatch extends SignalBatch implements SpanSink {
  /** The facts of the last record of each kind. Most are the same in the next. */
  private serverFacts = NO_FACTS;
  private clientFacts = NO_FACTS;

  constructor(outlet: Outlet) {
    super(outlet, Signal.Traces);
  }

  addSpan(span: Span, start: number, duration: number): void {
    if (!this.outlet.plan.exportsSpans) return;
    this.head(HAS_DETAILS, span.kind, span, start, duration);
    this.details(span.details as Details);
    this.finish(true);
  }

  /** An unsampled request leaves a short record, for the metrics. */
  addOperation(span: Span, operation: HttpFacts): void {
    const isSampled = (span.traceFlags & SAMPLED) !== 0 && this.outlet.plan.exportsSpans;
    if (!isSampled && !this.outlet.plan.exportsMetrics) return;
    const isServer = operation.kind === InstrumentKind.HTTP;
    this.outlet.hasMetrics = true;
    // Everything that could throw is read before the first number is written.
    const facts = factsOf(operation, span, isSampled);
    const details = isSampled ? span.details : undefined;
    this.head(
      details ? HAS_HTTP | HAS_DETAILS : HAS_HTTP,
      span.kind,
      isSampled ? span : undefined,
      operation.timestamp,
      operation.duration as number,
    );
    this.number(operation.status);
    this.number(operation.peerPort);
    if (this.changes(isServer ? this.serverFacts : this.clientFacts, facts)) {
      if (isServer) this.serverFacts = facts;
      else this.clientFacts = facts;
    }
    if (details) this.details(details);
    this.finish(isSampled);
  }

  addCall(given: Span | undefined, call: DatabaseFacts, commands: readonly Command[]): void {
    const span = this.outlet.plan.exportsSpans ? given : undefined;
    if (span === undefined && !this.outlet.plan.exportsMetrics) return;
    this.outlet.hasMetrics = true;
    const parts = span?.details ? layout.hasDatabase | HAS_DETAILS : layout.hasDatabase;
    this.head(parts, SpanKind.Client, span, call.timestamp, call.duration as number);
    this.reserve(FIXED_NUMBERS + 3 * commands.length);
    this.number(call.port);
    this.number(call.batchSize);
    this.string(call.system);
    this.string(call.namespace);
    this.string(call.address);
    this.string(call.batch);
    this.string(call.statusCode);
    this.string(call.errorType);
    this.number(commands.length);
    for (let i = 0; i < commands.length; i++) {
      const { text, key, size } = commands[i] as Command;
      this.recurring(text);
      this.string(span === undefined ? "" : key);
      this.number(size);
    }
    if (span?.details) this.details(span.details);
    this.finish(span !== undefined);
  }

  override submit(): boolean {
    this.serverFacts = this.clientFacts = NO_FACTS;
    return super.submit();
  }

  private finish(isSampled: boolean): void {
    if (isSampled) this.items++;
    const { batchSpans, scheduleDelay } = this.outlet.plan;
    this.close(Math.min(MOST_RECORDS, batchSpans), scheduleDelay);
  }

  /** `span` is given only if it is sampled. */
  private head(parts: number, kind: SpanKind, span: Span | undefined, start: number, duration: number): void {
    this.reserve(FIXED_NUMBERS);
    const { numbers, count } = this;
    numbers[count] = span ? parts | HAS_IDENTITY : parts;
    numbers[count + 1] = kind;
    numbers[count + 2] = start;
    numbers[count + 3] = duration;
    this.count = count + 4;
    if (span === undefined) return;
    numbers[count + 4] = span.hasRemoteParent ? span.traceFlags | REMOTE : span.traceFlags;
    span.writeIds(numbers, count + 5);
    numbers[count + 11] = span.traceState === undefined ? 0 : this.tagOf(TraceState.unchecked(span.traceState));
    numbers[count + 12] = span.parent0;
    numbers[count + 13] = span.parent1;
    this.count = count + 14;
  }

  private details(details: Details): void {
    const { events, links } = details;
    this.string(details.scope);
    this.string(details.name);
    this.number(details.status);
    this.string(details.statusMessage);
    this.attributes(details.attributes);
    this.number(details.droppedEvents);
    this.number(events?.length ?? 0);
    if (events !== undefined) for (const event of events) this.event(event);
    this.number(details.droppedLinks);
    this.number(links?.length ?? 0);
    if (links !== undefined) for (const link of links) this.link(link);
  }

  private event({ name, time, attributes }: SpanEvent): void {
    this.string(name);
    this.number(time);
    this.attributes(attributes);
  }

  private link({ to, attributes }: Link): void {
    this.number(to.isRemote ? to.traceFlags | REMOTE : to.traceFlags);
    if (!readIds(to.traceId, to.spanId)) words.fill(0);
    for (let index = 0; index < 6; index++) this.number(word(index));
    this.string(TraceState.unchecked(to.traceState));
    this.attributes(attributes);
  }

  /** Writes a bit for each fact that differs, and then those facts. Returns whether any did. */
  private changes(last: unknown[], facts: unknown[]): boolean {
    const at = this.count++;
    let changed = 0;
    for (let i = 0; i < facts.length; i++) {
      const fact = textOf(facts[i]);
      const before = textOf(last[i]);
      if (fact.length === before.length && (fact.length === 0 || fact === before)) continue;
      changed |= 1 << i;
      this.string(fact);
    }
    this.numbers[at] = changed;
    return changed !== 0;
  }
}

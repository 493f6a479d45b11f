// Appends finished spans to a batch, which crosses into Rust in one call. `src/tracing/batch.rs` defines the layout.

import { TraceState } from "../context/trace-state.ts";
import { layout, type Pipeline, type Plan } from "../native.ts";
import { InstrumentKind } from "../operation/kind.ts";
import type { Operation } from "../operation/operation.ts";
import { readIds, word } from "../operation/traceparent.ts";
import { later } from "../operation/watch.ts";
import { SAMPLED } from "./propagators.ts";
import { type Details, errorClass, type Link, type Span, type SpanEvent } from "./span.ts";
import type { AttributeList, Value } from "./values.ts";

const MOST_RECORDS = 512;
const MOST_TEXT = 256 * 1024;
const LONGEST_WAIT_MS = 100;
const INITIAL_NUMBERS = 8192;
/** More numbers than a record has outside its attributes, events and links. */
const FIXED_NUMBERS = 64;
const REMEMBERED_STRINGS = 256;
const LONGEST_REMEMBERED = 256;

const FACTS = 15;

const { hasHttp: HAS_HTTP, hasDetails: HAS_DETAILS, hasIdentity: HAS_IDENTITY } = layout;
const { remoteFlag: REMOTE, number: NUMBER, repeat: REPEAT } = layout;

export class Batch {
  /** Runs after each span once the process is exiting, when no timer will. */
  afterEach: (() => void) | undefined = undefined;

  private readonly pipeline: Pipeline;
  private readonly plan: Plan;
  private readonly capacity: number;
  private numbers = new Float64Array(INITIAL_NUMBERS);
  private count = 0;
  private text = "";
  private strings = 0;
  /** Strings already in `text`, by a cheap hash, and the tag that repeats each. Keys, methods and hosts mostly are. */
  private readonly remembered = new Array<string>(REMEMBERED_STRINGS).fill("");
  private readonly repeats = new Int32Array(REMEMBERED_STRINGS);
  private records = 0;
  private sampled = 0;
  private hasTimer = false;
  /** The facts of the last client's record, and then those of the last server's. Most are the same in the next. */
  private readonly facts = new Array<string>(2 * FACTS).fill("");
  /** A bit for each fact of this record that is not. */
  private changed = 0;

  constructor(pipeline: Pipeline, plan: Plan) {
    this.pipeline = pipeline;
    this.plan = plan;
    this.capacity = Math.min(MOST_RECORDS, plan.batchSpans);
  }

  addSpan(span: Span, start: number, duration: number): void {
    if (!this.plan.exportsSpans) return;
    this.head(HAS_DETAILS, span, true, start, duration);
    this.details(span.details as Details);
    this.close(true);
  }

  /** An unsampled request leaves a short record, for the metrics. */
  addOperation(span: Span, operation: Operation): void {
    const isSampled = (span.traceFlags & SAMPLED) !== 0 && this.plan.exportsSpans;
    if (!isSampled && !this.plan.exportsMetrics) return;
    const isServer = operation.kind === InstrumentKind.HTTP;
    const isFullServer = isServer && isSampled;
    // Everything that could throw is read before the first number is written.
    const userAgent = isFullServer ? operation.requestHeader("user-agent") : undefined;
    const forwarded = isServer ? operation.requestHeader("forwarded") : undefined;
    const forwardedFor = isFullServer ? operation.requestHeader("x-forwarded-for") : undefined;
    const forwardedHost = isFullServer ? operation.requestHeader("x-forwarded-host") : undefined;
    const forwardedProto = isServer ? operation.requestHeader("x-forwarded-proto") : undefined;
    const thrownClass = operation.failure === "InternalError" ? errorClass(operation.error) : undefined;

    const details = isSampled ? span.details : undefined;
    this.head(
      details ? HAS_HTTP | HAS_DETAILS : HAS_HTTP,
      span,
      isSampled,
      operation.timestamp,
      operation.duration as number,
    );
    this.number(operation.status);
    this.number(operation.peerPort);
    const changedAt = this.count++;
    const side = isServer ? FACTS : 0;
    this.changed = 0;
    this.fact(side, 0, operation.method);
    this.fact(side, 1, operation.scheme);
    this.fact(side, 2, isServer && !isSampled ? undefined : operation.authority);
    this.fact(side, 3, operation.hadCredentials ? "@" : undefined);
    this.fact(side, 4, isSampled ? operation.target : undefined);
    this.fact(side, 5, span.route ?? operation.route);
    this.fact(side, 6, operation.version);
    this.fact(side, 7, operation.peerAddress);
    this.fact(side, 8, userAgent);
    this.fact(side, 9, forwarded);
    this.fact(side, 10, forwardedFor);
    this.fact(side, 11, forwardedHost);
    this.fact(side, 12, forwardedProto);
    this.fact(side, 13, operation.failure);
    this.fact(side, 14, thrownClass);
    this.numbers[changedAt] = this.changed;
    if (details) this.details(details);
    this.close(isSampled);
  }

  /** Hands what it holds to Rust. */
  submit(): void {
    if (this.records === 0) return;
    const { numbers, count, text, sampled } = this;
    this.count = this.strings = this.records = this.sampled = 0;
    this.remembered.fill("");
    this.facts.fill("");
    this.text = "";
    if (numbers.length > 16 * INITIAL_NUMBERS) this.numbers = new Float64Array(INITIAL_NUMBERS);
    // Bun 1.3 would swallow what follows a lone surrogate, and so shift every later string.
    this.pipeline.submit(numbers, count, text.toWellFormed(), sampled);
  }

  private close(isSampled: boolean): void {
    if (isSampled) this.sampled++;
    if (++this.records >= this.capacity || this.text.length >= MOST_TEXT) {
      this.submit();
    } else if (!this.hasTimer) {
      this.submitLater();
    }
    this.afterEach?.();
  }

  private submitLater(): void {
    this.hasTimer = true;
    later(Math.min(LONGEST_WAIT_MS, this.plan.scheduleDelay), () => {
      this.hasTimer = false;
      this.submit();
    });
  }

  private head(parts: number, span: Span, isSampled: boolean, start: number, duration: number): void {
    this.reserve(FIXED_NUMBERS);
    const { numbers, count } = this;
    numbers[count] = isSampled ? parts | HAS_IDENTITY : parts;
    numbers[count + 1] = span.kind;
    numbers[count + 2] = start;
    numbers[count + 3] = duration;
    this.count = count + 4;
    if (!isSampled) return;
    numbers[count + 4] = span.hasRemoteParent ? span.traceFlags | REMOTE : span.traceFlags;
    numbers[count + 5] = span.trace0;
    numbers[count + 6] = span.trace1;
    numbers[count + 7] = span.trace2;
    numbers[count + 8] = span.trace3;
    numbers[count + 9] = span.id0;
    numbers[count + 10] = span.id1;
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
    readIds(to.traceId, to.spanId);
    for (let index = 0; index < 6; index++) this.number(word(index));
    this.string(TraceState.unchecked(to.traceState));
    this.attributes(attributes);
  }

  private attributes({ entries, dropped }: AttributeList): void {
    const room = FIXED_NUMBERS + 2 * entries.length;
    this.reserve(room);
    let { numbers, count } = this;
    numbers[count++] = dropped;
    numbers[count++] = entries.length >> 1;
    for (let i = 0; i < entries.length; i++) {
      const entry = entries[i] as Value;
      if (typeof entry === "string") {
        numbers[count++] = this.tagOf(entry);
      } else if (typeof entry === "number") {
        numbers[count++] = NUMBER;
        numbers[count++] = entry;
      } else {
        this.count = count;
        this.value(entry);
        this.reserve(room);
        ({ numbers, count } = this);
      }
    }
    this.count = count;
  }

  private value(value: Value): void {
    this.reserve(FIXED_NUMBERS);
    if (typeof value === "string") {
      this.string(value);
    } else if (typeof value === "number") {
      this.number(NUMBER);
      this.number(value);
    } else if (typeof value === "boolean") {
      this.number(value ? layout.yes : layout.no);
    } else if (value === null) {
      this.number(layout.empty);
    } else if (Array.isArray(value)) {
      this.number(layout.list);
      this.number(value.length);
      for (const item of value) this.value(item);
    } else if (value instanceof Map) {
      this.number(layout.map);
      this.number(value.size);
      for (const entry of value) for (const part of entry) this.value(part);
    } else {
      this.number(typeof value === "bigint" ? layout.bigInteger : layout.bytes);
      this.string(typeof value === "bigint" ? String(value) : Buffer.from(value).toString("latin1"));
    }
  }

  private fact(side: number, index: number, text = ""): void {
    if (this.facts[side + index] !== text) this.change(side, index, text);
  }

  private change(side: number, index: number, text: string): void {
    this.facts[side + index] = text;
    this.changed |= 1 << index;
    this.string(text);
  }

  private string(text: string): void {
    this.number(this.tagOf(text));
  }

  /** The number that stands for a string, which joins the text unless it is known to be there. */
  private tagOf(text: string): number {
    const { length } = text;
    if (length === 0) return 0;
    if (length <= LONGEST_REMEMBERED) {
      const slot =
        (length * 37 + text.charCodeAt(length >> 1) * 11 + text.charCodeAt(length - 1)) & (REMEMBERED_STRINGS - 1);
      if (this.remembered[slot] === text) return this.repeats[slot] as number;
      this.remembered[slot] = text;
      this.repeats[slot] = REPEAT - this.strings;
    }
    this.text += text;
    this.strings++;
    return length;
  }

  private number(value: number): void {
    this.numbers[this.count++] = value;
  }

  private reserve(room: number): void {
    if (this.count + room > this.numbers.length) this.grow(room);
  }

  private grow(room: number): void {
    const larger = new Float64Array(2 * this.numbers.length + room);
    larger.set(this.numbers);
    this.numbers = larger;
  }
}

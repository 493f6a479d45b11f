// Appends finished spans to a batch, which crosses into Rust in one call. `src/tracing/batch.rs` defines the layout.

import { TraceState } from "../context/trace-state.ts";
import { layout, type Pipeline, type Plan } from "../native.ts";
import { InstrumentKind } from "../operation/kind.ts";
import type { Operation } from "../operation/operation.ts";
import { later } from "../operation/watch.ts";
import { type Identity, SAMPLED } from "./propagators.ts";
import { type Details, errorClass, type Span } from "./span.ts";
import type { AttributeList, Value } from "./values.ts";

const MOST_RECORDS = 256;
const MOST_TEXT = 256 * 1024;
const LONGEST_WAIT_MS = 100;
const INITIAL_NUMBERS = 8192;
/** More numbers than a record has outside its attributes, events and links. */
const FIXED_NUMBERS = 64;
const REMEMBERED_STRINGS = 256;
const LONGEST_REMEMBERED = 256;

const { hasHttp: HAS_HTTP, hasDetails: HAS_DETAILS, remoteFlag: REMOTE, number: NUMBER, repeat: REPEAT } = layout;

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
  /** The optional strings written so far in this record, and the bit for the next. */
  private present = 0;
  private bit = 1;

  constructor(pipeline: Pipeline, plan: Plan) {
    this.pipeline = pipeline;
    this.plan = plan;
    this.capacity = Math.min(MOST_RECORDS, plan.batchSpans);
  }

  addSpan(span: Span, duration: number): void {
    if (!this.plan.exportsSpans) return;
    this.head(HAS_DETAILS, span, true, span.start, duration);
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
    this.head(details ? HAS_HTTP | HAS_DETAILS : HAS_HTTP, span, isSampled, operation.timestamp, operation.duration);
    this.number(operation.status);
    this.number(operation.peerPort);
    const presentAt = this.count++;
    this.present = 0;
    this.bit = 1;
    this.optional(operation.method);
    this.optional(operation.scheme);
    this.optional(isServer && !isSampled ? undefined : operation.authority);
    this.optional(operation.hadCredentials ? "@" : undefined);
    this.optional(isSampled ? operation.target : undefined);
    this.optional(span.route ?? operation.route);
    this.optional(operation.version);
    this.optional(operation.peerAddress);
    this.optional(userAgent);
    this.optional(forwarded);
    this.optional(forwardedFor);
    this.optional(forwardedHost);
    this.optional(forwardedProto);
    this.optional(operation.failure);
    this.optional(thrownClass);
    this.numbers[presentAt] = this.present;
    if (details) this.details(details);
    this.close(isSampled);
  }

  /** Hands what it holds to Rust. */
  submit(): void {
    if (this.records === 0) return;
    const { numbers, count, text, sampled } = this;
    this.count = this.strings = this.records = this.sampled = 0;
    this.remembered.fill("");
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
      this.hasTimer = true;
      later(Math.min(LONGEST_WAIT_MS, this.plan.scheduleDelay), () => {
        this.hasTimer = false;
        this.submit();
      });
    }
    this.afterEach?.();
  }

  private head(parts: number, span: Span, isSampled: boolean, start: number, duration: number): void {
    this.reserve(FIXED_NUMBERS);
    this.number(parts);
    this.number(span.kind);
    this.number(start);
    this.number(duration);
    if (isSampled) {
      this.identity(span, span.hasRemoteParent);
      this.fresh(span.parentId);
    } else {
      for (let field = 0; field < 5; field++) this.number(0);
    }
  }

  private identity({ traceFlags, traceId, spanId, traceState }: Identity, isRemote: boolean): void {
    this.number(isRemote ? traceFlags | REMOTE : traceFlags);
    this.fresh(traceId);
    this.fresh(spanId);
    this.string(TraceState.unchecked(traceState));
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
    if (events !== undefined) {
      for (const { name, time, attributes } of events) {
        this.string(name);
        this.number(time);
        this.attributes(attributes);
      }
    }
    this.number(details.droppedLinks);
    this.number(links?.length ?? 0);
    if (links !== undefined) {
      for (const { to, attributes } of links) {
        this.identity(to, to.isRemote === true);
        this.attributes(attributes);
      }
    }
  }

  private attributes({ entries, dropped }: AttributeList): void {
    this.reserve(FIXED_NUMBERS);
    this.number(dropped);
    this.number(entries.length / 2);
    for (let i = 0; i < entries.length; i++) this.value(entries[i] as Value);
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

  private optional(text: string | undefined): void {
    if (text !== undefined) {
      this.present |= this.bit;
      this.string(text);
    }
    this.bit <<= 1;
  }

  private string(text: string): void {
    const { length } = text;
    if (length === 0 || length > LONGEST_REMEMBERED) {
      this.fresh(text);
      return;
    }
    const slot = (length * 37 + text.charCodeAt(length >> 1) * 11 + text.charCodeAt(length - 1)) % REMEMBERED_STRINGS;
    if (this.remembered[slot] === text) {
      this.number(this.repeats[slot] as number);
    } else {
      this.remembered[slot] = text;
      this.repeats[slot] = REPEAT - this.strings;
      this.fresh(text);
    }
  }

  private fresh(text: string): void {
    this.number(text.length);
    if (text.length === 0) return;
    this.text += text;
    this.strings++;
  }

  private number(value: number): void {
    this.numbers[this.count++] = value;
  }

  private reserve(room: number): void {
    if (this.count + room <= this.numbers.length) return;
    const larger = new Float64Array(2 * this.numbers.length);
    larger.set(this.numbers);
    this.numbers = larger;
  }
}

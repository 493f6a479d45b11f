// Appends log records to a batch. `src/logs/record.rs` defines their layout.

import { layout, Signal } from "../../runtime/addon.ts";
import { type Entries, FIXED_NUMBERS, type Value } from "../../runtime/batch.ts";
import type { Written } from "../../vocabulary/written.ts";
import { current, type Outlet, SignalBatch } from "../tracing/outlet.ts";
import type { Span } from "../tracing/span.ts";

/** Rust cuts a text once it is redacted. This leaves room for a secret that lies across that cut. */
const LONGEST_TEXT = layout.logText + 4096;
/** What is kept of each text once the record has had its fill. */
const SHORT_TEXT = 128;

const { hasSpan: HAS_SPAN, hasBody: HAS_BODY, hasLine: HAS_LINE, isCaptured: IS_CAPTURED } = layout;
const LONGEST_RECORD = layout.logRecord;

export interface Entry {
  scope: string;
  time: number;
  observed: number;
  severity: number;
  level: string;
  eventName: string;
  span: Span | undefined;
  body: Value | undefined;
  attributes: Entries;
  isCaptured: boolean;
  line: Written["line"];
}

export class LogBatch extends SignalBatch {
  /** The characters that the record being written may still have. */
  private room = 0;

  constructor(outlet: Outlet) {
    super(outlet, Signal.Logs);
  }

  add(entry: Entry): void {
    const { span, body, line } = entry;
    this.room = LONGEST_RECORD;
    this.reserve(FIXED_NUMBERS);
    const { numbers, count } = this;
    numbers[count] =
      (span === undefined ? 0 : HAS_SPAN) |
      (body === undefined ? 0 : HAS_BODY) |
      (line === undefined ? 0 : HAS_LINE) |
      (entry.isCaptured ? IS_CAPTURED : 0);
    numbers[count + 1] = entry.time;
    numbers[count + 2] = entry.observed;
    numbers[count + 3] = entry.severity;
    numbers[count + 4] = this.tagOf(entry.scope);
    numbers[count + 5] = this.tagOf(entry.level);
    numbers[count + 6] = this.tagOf(entry.eventName);
    this.count = count + 7;
    if (span !== undefined) {
      this.number(span.traceFlags);
      this.count = span.writeIds(this.numbers, this.count);
    }
    if (typeof body === "string") this.string(body);
    else if (body !== undefined) this.value(body);
    if (line !== undefined) {
      this.number(super.tagOf(line.text.slice(0, LONGEST_RECORD)));
      this.string(line.messageKey);
      this.string(line.errorKey);
    }
    this.attributes(entry.attributes);
    this.items++;
    const { batchLogs, logDelay } = this.outlet.plan;
    this.close(batchLogs, logDelay);
  }

  protected override tagOf(text: string): number {
    if (text.length <= SHORT_TEXT) return super.tagOf(text);
    const kept = text.slice(0, Math.max(SHORT_TEXT, Math.min(LONGEST_TEXT, this.room)));
    this.room -= kept.length;
    return super.tagOf(kept);
  }
}

let latest: LogBatch | undefined;

/** Nothing while logs go nowhere. */
export function logBatch(): LogBatch | undefined {
  const { outlet } = current;
  if (outlet === undefined || !outlet.plan.exportsLogs) return undefined;
  if (latest?.outlet !== outlet) latest = new LogBatch(outlet);
  return latest;
}

// Appends log records to a batch. `src/logs/record.rs` defines their layout.

import { layout, Signal } from "../../runtime/addon.ts";
import { type Entries, FIXED_NUMBERS, type Value } from "../../runtime/batch.ts";
import { word } from "../../vocabulary/traceparent.ts";
import type { Written } from "../../vocabulary/written.ts";
import { loadIds } from "../tracing/active.ts";
import { current, type Outlet, SignalBatch } from "../tracing/outlet.ts";
import type { Identity } from "../tracing/propagators.ts";

const MOST_RECORDS = 512;
/** Rust cuts a text once it is redacted. This leaves room for a secret that lies across that cut. */
const LONGEST_TEXT = layout.logText + 4096;
/** What is kept of each text once the record has had its fill. */
const SHORT_TEXT = 128;

export interface Entry {
  scope: string;
  time: number;
  observed: number;
  severity: number;
  level: string;
  eventName: string;
  span: Identity | undefined;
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
    this.room = layout.logRecord;
    this.reserve(FIXED_NUMBERS);
    this.number(
      (span === undefined ? 0 : layout.hasSpan) |
        (body === undefined ? 0 : layout.hasBody) |
        (line === undefined ? 0 : layout.hasLine) |
        (entry.isCaptured ? layout.isCaptured : 0),
    );
    this.number(entry.time);
    this.number(entry.observed);
    this.number(entry.severity);
    this.string(entry.scope);
    this.string(entry.level);
    this.string(entry.eventName);
    if (span !== undefined) {
      loadIds(span);
      this.number(span.traceFlags);
      for (let index = 0; index < 6; index++) this.number(word(index));
    }
    if (body !== undefined) this.value(body);
    if (line !== undefined) {
      this.number(super.tagOf(line.text.slice(0, layout.logRecord)));
      this.string(line.messageKey);
      this.string(line.errorKey);
    }
    this.attributes(entry.attributes);
    this.items++;
    const { batchLogs, logDelay } = this.outlet.plan;
    this.close(Math.min(MOST_RECORDS, batchLogs), logDelay);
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

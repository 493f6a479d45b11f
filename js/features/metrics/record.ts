// Appends measurements to a batch. `src/metrics/record.rs` defines their layout.

import { layout, Signal } from "../../runtime/addon.ts";
import { type Entries, FIXED_NUMBERS } from "../../runtime/batch.ts";
import { now, toEpoch } from "../../runtime/clock.ts";
import { current, type Outlet, SignalBatch } from "../tracing/outlet.ts";
import type { Span } from "../tracing/span.ts";

const MOST_RECORDS = 4096;
const { exemplarHead: EXEMPLAR, sameSpanHead: SAME_SPAN } = layout;

/** In the order of `Kind` in `src/metrics/instrument.rs`. */
export enum Kind {
  Counter,
  UpDownCounter,
  Histogram,
  Gauge,
  ObservableCounter,
  ObservableUpDownCounter,
  ObservableGauge,
}

export interface Descriptor {
  scope: string;
  name: string;
  description: string;
  unit: string;
  kind: Kind;
  isWhole: boolean;
  bounds: number[];
}

let epochs = 0;

export class MetricBatch extends SignalBatch {
  /** What was declared under another number must be declared again. */
  epoch = ++epochs;
  /** That of the batch's last exemplar. */
  private span: Span | undefined = undefined;

  constructor(outlet: Outlet) {
    super(outlet, Signal.Metrics);
  }

  override submit(): boolean {
    this.span = undefined;
    const isTaken = super.submit();
    if (!isTaken) this.epoch = ++epochs;
    return isTaken;
  }

  declareInstrument(id: number, { scope, name, description, unit, kind, isWhole, bounds }: Descriptor): void {
    this.outlet.hasMetrics = true;
    this.reserve(FIXED_NUMBERS + bounds.length);
    for (const number of [layout.instrumentHead, id, kind, Number(isWhole)]) this.number(number);
    for (const text of [scope, name, description, unit]) this.string(text);
    for (const number of [bounds.length, ...bounds]) this.number(number);
  }

  declareSlot(slot: number, attributes: Entries): void {
    this.reserve(FIXED_NUMBERS);
    this.number(layout.attributesHead);
    this.number(slot);
    this.attributes(attributes);
  }

  addMeasurement(slot: number, value: number, span: Span | undefined): void {
    this.reserve(FIXED_NUMBERS);
    const { numbers } = this;
    let { count } = this;
    if (span !== undefined) numbers[count++] = span === this.span ? SAME_SPAN : EXEMPLAR;
    numbers[count++] = slot;
    numbers[count++] = value;
    if (span !== undefined) {
      numbers[count++] = toEpoch(now());
      if (span !== this.span) count = span.writeIds(numbers, count);
      this.span = span;
    }
    this.count = count;
    this.close(MOST_RECORDS, Number.POSITIVE_INFINITY);
  }
}

let latest: MetricBatch | undefined;

/** Nothing while metrics go nowhere. */
export function metricBatch(): MetricBatch | undefined {
  const { outlet } = current;
  if (outlet === undefined || !outlet.plan.exportsMetrics) return undefined;
  if (latest?.outlet !== outlet) latest = new MetricBatch(outlet);
  return latest;
}

// One metric, which all the identical instruments of a meter share.

import { layout } from "../../runtime/addon.ts";
import { warnOnce } from "../tracing/session.ts";
import type { Span } from "../tracing/span.ts";
import { AttributeSet } from "./attribute-sets.ts";
import { type Descriptor, Kind, type MetricBatch } from "./record.ts";

const SLOTS = layout.metricSlots;

let made = 0;

export function hasRoomForMetric(): boolean {
  return made < layout.instruments;
}

export class Metric {
  readonly descriptor: Descriptor;
  private readonly id = made++;
  private readonly isWhole: boolean;
  private readonly mayFall: boolean;
  private root = new AttributeSet();
  /** The batch's, when it last declared this metric. */
  private epoch = 0;
  private generation = 0;
  private slots = 0;
  private hasWarned = false;

  constructor(descriptor: Descriptor) {
    this.descriptor = descriptor;
    this.isWhole = descriptor.isWhole;
    this.mayFall = ![Kind.Counter, Kind.ObservableCounter, Kind.Histogram].includes(descriptor.kind);
  }

  /** Whether a value may be counted. One that may not is warned of, once. */
  accepts(value: unknown): value is number {
    if (Number.isFinite(value) && (this.mayFall || (value as number) >= 0)) return true;
    if (!this.hasWarned) this.refuse(value);
    return false;
  }

  find(attributes: unknown): AttributeSet {
    return this.root.find(attributes);
  }

  measure(batch: MetricBatch, set: AttributeSet, value: number, span?: Span): void {
    if (this.epoch !== batch.epoch || set.generation !== this.generation) this.declare(batch, set);
    batch.addMeasurement(set.slot, this.isWhole ? Math.trunc(value) : value, span);
  }

  /** With every slot taken, it starts afresh. So attributes that never repeat cost time, and no memory. */
  private declare(batch: MetricBatch, set: AttributeSet): void {
    if (this.epoch !== batch.epoch) batch.declareInstrument(this.id, this.descriptor);
    if (this.slots === SLOTS || this.epoch !== batch.epoch) {
      if (this.slots > 0) this.root = new AttributeSet();
      this.epoch = batch.epoch;
      this.generation++;
      this.slots = 0;
    }
    set.slot = this.id * SLOTS + this.slots++;
    set.generation = this.generation;
    batch.declareSlot(set.slot, set.describe());
  }

  private refuse(value: unknown): void {
    this.hasWarned = true;
    const given = typeof value === "number" ? String(value) : `a value of type ${typeof value}`;
    const wanted = this.mayFall ? "finite numbers" : "finite numbers that are not negative";
    warnOnce(`The metric ${this.descriptor.name} was given ${given}, which is left out. It takes ${wanted}.`);
  }
}

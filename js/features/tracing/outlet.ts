// Where the records of every signal go. Each signal has a batch of its own, so that a flood of one costs no other.

import type { Pipeline, Plan, Signal } from "../../runtime/addon.ts";
import { BatchWriter } from "../../runtime/batch.ts";
import { later } from "../../runtime/timers.ts";

const MOST_TEXT = 256 * 1024;
const LONGEST_WAIT_MS = 100;

/** What a batch needs of one `tracing.start`. */
export interface Outlet {
  readonly plan: Plan;
  /** Each joins as it is made. */
  readonly batches: SignalBatch[];
  /** Runs as the first record of each batch is closed. */
  readonly onFirst: () => void;
  /** Runs after each record where no timer can be counted on, as when the process is exiting. */
  afterEach: (() => void) | undefined;
  /** Something has been counted for a metric. */
  hasMetrics: boolean;
  submit(...batch: Parameters<Pipeline["submit"]>): boolean;
  exportMetrics(): void;
}

/** Absent while nothing is recorded. */
export const current: { outlet: Outlet | undefined } = { outlet: undefined };

export class SignalBatch extends BatchWriter {
  readonly outlet: Outlet;
  protected records = 0;
  /** The records that `tracing.stats` counts. */
  protected items = 0;
  private readonly signal: Signal;
  private hasTimer = false;

  constructor(outlet: Outlet, signal: Signal) {
    super();
    this.outlet = outlet;
    this.signal = signal;
    outlet.batches.push(this);
  }

  /** Hands what it holds to Rust. False if that was dropped. */
  submit(): boolean {
    if (this.records === 0) return true;
    const { items } = this;
    this.records = this.items = 0;
    return this.outlet.submit(this.signal, ...this.take(), items);
  }

  /** Ends a record. The batch leaves once it has `most` of them, or after `delay` if that is short. */
  protected close(most: number, delay: number): void {
    if (this.records === 0) this.outlet.onFirst();
    if (++this.records >= most || this.text.length >= MOST_TEXT) this.submit();
    else if (!this.hasTimer) this.submitLater(delay);
    this.outlet.afterEach?.();
  }

  private submitLater(delay: number): void {
    this.hasTimer = true;
    later(Math.min(LONGEST_WAIT_MS, delay), () => {
      this.hasTimer = false;
      this.submit();
    });
  }
}

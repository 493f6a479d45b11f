// One `tracing.start`, until its records have left.
//
// An application may load its `.env` after the preload. So until the first export, the variables are read again before
// anything leaves. If they have changed, a new pipeline takes the place of the old, and is given its batches again.

import { type Inputs, native, type Pipeline, type Plan } from "../../runtime/addon.ts";
import { now } from "../../runtime/clock.ts";
import { workingFolder } from "../../runtime/process.ts";
import { describeTerminal } from "../../runtime/terminal.ts";
import { later } from "../../runtime/timers.ts";
import { gatherInputs } from "./inputs.ts";
import type { Outlet, SignalBatch } from "./outlet.ts";
import { warnOnce } from "./session.ts";
import { readVariables, setSince, type Variables } from "./variables.ts";

/** The numbers and characters of the batches that are kept. */
const MOST_KEPT = 256 * 1024;
const EARLY_REVIEW_MS = 50;
const LATE_REVIEW_MS = 10_000;

type Submission = Parameters<Pipeline["submit"]>;

export class Run implements Outlet {
  pipeline: Pipeline;
  plan: Plan;
  readonly batches: SignalBatch[] = [];
  readonly onFirst: () => void;
  afterEach: (() => void) | undefined = undefined;
  /** It has been given a batch. */
  hasRecords = false;
  hasMetrics = false;
  private readonly options: string;
  private readonly onChange: (changed: Variables) => void;
  private variables = readVariables();
  /** The application may change it before the variables are read again. */
  private readonly folder = workingFolder();
  /** The batches so far, while none has left the process. */
  private kept: Submission[] | undefined = [];
  private keptSize = 0;
  private isWatching = false;
  private nextReview = 0;

  /** `options` is JSON. Throws a TypeError if one is invalid. */
  constructor(options: string, onChange: (changed: Variables) => void, onFirst: () => void) {
    this.options = options;
    this.onFirst = onFirst;
    this.onChange = onChange;
    this.pipeline = this.open();
    this.plan = this.pipeline.plan();
  }

  get inputs(): Inputs {
    return gatherInputs(this.options, this.variables, this.folder);
  }

  submit(...batch: Submission): boolean {
    if (this.kept !== undefined || now() >= this.nextReview) this.review();
    const [signal, numbers, count, text, items] = batch;
    this.keptSize += count + text.length;
    if (this.keptSize > MOST_KEPT) this.kept = undefined;
    this.kept?.push([signal, numbers.slice(0, count), count, text, items]);
    this.hasRecords = true;
    this.watch();
    return this.pipeline.submit(...batch);
  }

  submitAll(): void {
    for (const batch of this.batches) batch.submit();
  }

  exportMetrics(): void {
    if (this.kept !== undefined) this.review();
    this.submitAll();
    this.pipeline.exportMetrics();
  }

  /** Applies the variables that have been set since the start or, if it is too late, says so. */
  review(mayWarn = true): void {
    this.nextReview = now() + LATE_REVIEW_MS;
    if (this.kept !== undefined && this.pipeline.hasExported()) this.kept = undefined;
    const changed = setSince(this.variables);
    const names = Object.keys(changed);
    if (names.length === 0) return;
    this.variables = { ...this.variables, ...changed };
    if (this.kept === undefined) {
      const own = names.filter((name) => /^(OTEL|TRACEHOOK)_/.test(name));
      if (own.length === 0 || !mayWarn) return;
      warnOnce(
        `Ignored ${own.join(", ")}: set after tracehook began to export. Set variables before the process starts, as ` +
          "--env-file does, or call tracing.start() again.",
      );
      return;
    }
    const replaced = this.pipeline;
    this.pipeline = this.open();
    this.plan = this.pipeline.plan();
    replaced.abandon();
    if (!this.plan.isDisabled) for (const batch of this.kept) this.pipeline.submit(...batch);
    this.onChange(changed);
  }

  /** No more settings will be read. */
  settle(): void {
    this.kept = undefined;
    this.nextReview = Number.POSITIVE_INFINITY;
  }

  /** No more records will come either. */
  close(): void {
    this.settle();
    this.pipeline.close();
  }

  private watch(): void {
    if (this.isWatching || this.kept === undefined) return;
    this.isWatching = true;
    later(EARLY_REVIEW_MS, () => {
      this.isWatching = false;
      if (this.kept !== undefined) this.review();
      this.watch();
    });
  }

  private open(): Pipeline {
    return new native.Pipeline(this.inputs, describeTerminal());
  }
}

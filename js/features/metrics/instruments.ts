// The API's instruments that the application calls. One with no metric records nothing.

import { activeSpan } from "../tracing/active.ts";
import { SAMPLED } from "../tracing/propagators.ts";
import type { Metric } from "./metric.ts";
import { metricBatch } from "./record.ts";

function measure(metric: Metric | undefined, value: unknown, attributes: unknown): void {
  const batch = metricBatch();
  if (batch !== undefined && metric?.accepts(value)) metric.measure(batch, metric.find(attributes), value);
}

/** An up-down counter too. */
export class Counter {
  readonly #metric: Metric | undefined;

  constructor(metric: Metric | undefined) {
    this.#metric = metric;
  }

  add(value: unknown, attributes?: unknown): void {
    measure(this.#metric, value, attributes);
  }
}

export class Gauge {
  readonly #metric: Metric | undefined;

  constructor(metric: Metric | undefined) {
    this.#metric = metric;
  }

  record(value: unknown, attributes?: unknown): void {
    measure(this.#metric, value, attributes);
  }
}

export class Histogram {
  readonly #metric: Metric | undefined;

  constructor(metric: Metric | undefined) {
    this.#metric = metric;
  }

  record(value: unknown, attributes?: unknown, context?: unknown): void {
    const batch = metricBatch();
    const metric = this.#metric;
    if (batch === undefined || !metric?.accepts(value)) return;
    const { keepsExemplars, exportsSpans } = batch.outlet.plan;
    const span = keepsExemplars && exportsSpans ? activeSpan(context) : undefined;
    metric.measure(batch, metric.find(attributes), value, span && span.traceFlags & SAMPLED ? span : undefined);
  }
}

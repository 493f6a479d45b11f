// The API's instruments whose values come from callbacks, and the reading of those.
//
// An export waits a little for an asynchronous callback. One that answers later counts in the next export. One that throws, or
// has not answered within the timeout, loses its own reading and nothing else.

import { native } from "../../runtime/addon.ts";
import { now } from "../../runtime/clock.ts";
import { storage } from "../../vocabulary/context.ts";
import type { Reading } from "../tracing/api.ts";
import { session, warnOnce } from "../tracing/session.ts";
import type { AttributeSet } from "./attribute-sets.ts";
import type { Metric } from "./metric.ts";
import { type MetricBatch, metricBatch } from "./record.ts";

const LONGEST_WAIT_MS = 2000;

interface Registration {
  callback: (result: object) => unknown;
  observables: Observable[];
  /** It names the observable with each value. */
  isBatch: boolean;
  pending?: Call | undefined;
}

let registrations: Registration[] = [];

export class Observable {
  readonly #metric: Metric | undefined;

  constructor(metric: Metric | undefined) {
    this.#metric = metric;
  }

  static is(value: unknown): value is Observable {
    return Object(value) === value && #metric in (value as object);
  }

  static metricOf(observable: Observable): Metric | undefined {
    return observable.#metric;
  }

  addCallback(callback: unknown): void {
    register(callback, [this], false);
  }

  removeCallback(callback: unknown): void {
    unregister(callback, [this], false);
  }
}

function observablesIn(given: unknown): Observable[] {
  return Array.isArray(given) ? [...new Set(given.filter(Observable.is))] : [];
}

function find(callback: unknown, observables: Observable[], isBatch: boolean): Registration | undefined {
  const isSame = (others: Observable[]): boolean =>
    others.length === observables.length && others.every((each) => observables.includes(each));
  return registrations.find(
    (each) => each.callback === callback && each.isBatch === isBatch && isSame(each.observables),
  );
}

export function register(callback: unknown, given: unknown, isBatch: boolean): void {
  const observables = observablesIn(given);
  if (typeof callback !== "function" || observables.length === 0)
    warnOnce("A callback for metrics was ignored. It must be a function, and for observables that a meter has made.");
  else if (observables.some(Observable.metricOf) && !find(callback, observables, isBatch))
    registrations.push({ callback: callback as Registration["callback"], observables, isBatch });
}

export function unregister(callback: unknown, given: unknown, isBatch: boolean): void {
  const found = find(callback, observablesIn(given), isBatch);
  registrations = registrations.filter((each) => each !== found);
}

export function hasCallbacks(): boolean {
  return registrations.length > 0;
}

/** One run of a callback. */
class Call {
  readonly startedAt = now();
  private readonly registration: Registration;
  private readonly batch: MetricBatch;
  /** Absent once it is over. */
  private observed: [Metric, AttributeSet, number][] | undefined = [];

  constructor(registration: Registration, batch: MetricBatch) {
    this.registration = registration;
    this.batch = batch;
  }

  get isPending(): boolean {
    return this.observed !== undefined;
  }

  run(): void {
    const { callback, observables, isBatch } = this.registration;
    const observe = (observable: unknown, value: unknown, attributes?: unknown): void => {
      const metric =
        Observable.is(observable) && observables.includes(observable) ? Observable.metricOf(observable) : undefined;
      if (metric?.accepts(value)) this.observed?.push([metric, metric.find(attributes), value]);
    };
    try {
      const result = storage.run(undefined, callback, {
        observe: isBatch ? observe : observe.bind(null, observables[0]),
      });
      const promise = result as PromiseLike<void> | undefined;
      if (typeof promise?.then === "function") promise.then(this.finish.bind(this), this.fail.bind(this));
      else this.finish();
    } catch (error) {
      this.fail(error);
    }
  }

  /** Counts what it has observed so far. */
  commit(): void {
    for (const [metric, set, value] of this.observed?.splice(0) ?? []) metric.measure(this.batch, set, value);
  }

  abandon(): void {
    this.observed = undefined;
    warnOnce(
      `The callback of ${this.names()} did not finish within OTEL_METRIC_EXPORT_TIMEOUT, so its reading is left out.`,
    );
  }

  private finish(): void {
    const { afterEach } = this.batch.outlet;
    // At an exit, each value would be a request of its own.
    this.batch.outlet.afterEach = undefined;
    this.commit();
    this.batch.outlet.afterEach = afterEach;
    this.observed = undefined;
    afterEach?.();
  }

  private fail(error: unknown): void {
    this.observed = undefined;
    if (session.plan.warns) native.reportHookError(`the callback of ${this.names()}`, error);
  }

  private names(): string {
    return this.registration.observables.flatMap((each) => Observable.metricOf(each)?.descriptor.name ?? []).join(", ");
  }
}

/** Runs each callback that is not still at work. With `isLast` nothing can be waited for, so what they have so far counts. */
export function readObservables(isLast: boolean): Reading | undefined {
  const batch = metricBatch();
  if (batch === undefined) return undefined;
  const { metricTimeout } = batch.outlet.plan;
  const calls = [...registrations].map((registration) => {
    let call = registration.pending;
    if (call?.isPending && now() - call.startedAt >= metricTimeout) call.abandon();
    if (!call?.isPending) {
      call = registration.pending = new Call(registration, batch);
      call.run();
    }
    if (isLast) call.commit();
    return call;
  });
  const wait = Math.min(LONGEST_WAIT_MS, metricTimeout);
  return { isOver: () => calls.every((call) => !call.isPending || now() - call.startedAt >= wait) };
}

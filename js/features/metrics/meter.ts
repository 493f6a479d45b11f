// The API's meter provider and its meters, which decide when two instruments are the same metric.

import { layout } from "../../runtime/addon.ts";
import { instrumentations } from "../../vocabulary/listening.ts";
import { scopeOf } from "../../vocabulary/scope.ts";
import { errorText, readProperty } from "../../vocabulary/thrown.ts";
import { tracing } from "../tracing/api.ts";
import { warnOnce } from "../tracing/session.ts";
import { Counter, Gauge, Histogram } from "./instruments.ts";
import { hasRoomForMetric, Metric } from "./metric.ts";
import { Observable, register, unregister } from "./observables.ts";
import { type Descriptor, Kind } from "./record.ts";
import { recordsRuntimeMetric } from "./runtime.ts";

const VALID_NAME = /^[a-z][\w./-]{0,254}$/i;
const USUAL_BOUNDS = [0, 5, 10, 25, 50, 75, 100, 250, 500, 750, 1000, 2500, 5000, 7500, 10_000];
/** `ValueType.INT` */
const WHOLE = 0;
const CONTRIB = /^@opentelemetry[\w-]*\/instrumentation-([\w-]+?)(?:-4)?\n/;
const OUR_DURATIONS = /^(http\.(server|client)\.request|db\.client\.operation)\.duration$/;

/** By scope and name in lower case. Those under one name differ in kind, unit or type of value. */
const metrics = new Map<string, Metric[]>();

function boundsOf(name: string, options: unknown): number[] {
  const advised = readProperty(readProperty(options, "advice"), "explicitBucketBoundaries");
  if (advised === undefined) return USUAL_BOUNDS;
  if (Array.isArray(advised) && advised.every((bound) => typeof bound === "number" && !Number.isNaN(bound)))
    return [...new Set(advised.filter(Number.isFinite))].sort((a, b) => a - b);
  warnOnce(
    `The metric ${name} has the usual buckets, because its explicitBucketBoundaries are not an array of numbers.`,
  );
  return USUAL_BOUNDS;
}

/** A contrib instrumentation's metric would count again what tracehook counts. */
function repeatsOurs(scope: string, name: string): boolean {
  const library = CONTRIB.exec(scope)?.[1];
  if (library === undefined || !instrumentations.known.includes(library) || instrumentations.disabled.includes(library))
    return false;
  return OUR_DURATIONS.test(name) || recordsRuntimeMetric(name);
}

function metricFor(scope: string, kind: Kind, given: unknown, options: unknown): Metric | undefined {
  const name = typeof given === "string" ? given : "";
  if (!VALID_NAME.test(name)) {
    const rule = "A name is a letter and up to 254 letters, digits, _, ., - or /";
    warnOnce(`The name of the metric ${JSON.stringify(name)} is not valid, so a back end may refuse it. ${rule}.`);
  }
  if (name === "" || repeatsOurs(scope, name)) return undefined;
  const wanted: Descriptor = {
    scope,
    name,
    kind,
    description: errorText(options, "description"),
    unit: errorText(options, "unit"),
    isWhole: readProperty(options, "valueType") === WHOLE,
    bounds: kind === Kind.Histogram ? boundsOf(name, options) : [],
  };
  const key = `${scope}\n${name.toLowerCase()}`;
  const namesakes = metrics.get(key) ?? [];
  const differences = ({ descriptor }: Metric, fields: (keyof Descriptor)[]): string[] =>
    fields.filter((field) => String(descriptor[field]) !== String(wanted[field]));
  const same = namesakes.find((each) => differences(each, ["kind", "unit", "isWhole"]).length === 0);
  if (same !== undefined) {
    // To ask again by the name alone is no conflict.
    const isBrief = wanted.description === "" && (wanted.bounds === USUAL_BOUNDS || kind !== Kind.Histogram);
    const [field] = differences(same, isBrief ? ["name"] : ["name", "description", "bounds"]);
    const what = { name: "letter case", bounds: "set of buckets" }[field as string] ?? field;
    if (what) warnOnce(`The metric ${name} was made again with another ${what}. The first one holds.`);
    return same;
  }
  if (!hasRoomForMetric()) {
    warnOnce(
      `A metric is left out, because there are ${layout.instruments} already. Put what varies in attributes, not in names.`,
    );
    return undefined;
  }
  if (namesakes.length > 0)
    warnOnce(`The metric ${name} was made again with another kind, unit or valueType. Both are exported. Rename one.`);
  const metric = new Metric({ ...wanted, name: namesakes[0]?.descriptor.name ?? name });
  metrics.set(key, [...namesakes, metric]);
  return metric;
}

/** Identical observables are one object, so that either can remove a callback. */
const observables = new Map<Metric | undefined, Observable>();

class Meter {
  readonly #scope: string;

  constructor(scope: string) {
    this.#scope = scope;
  }

  createCounter(name: unknown, options?: unknown): Counter {
    return new Counter(metricFor(this.#scope, Kind.Counter, name, options));
  }

  createUpDownCounter(name: unknown, options?: unknown): Counter {
    return new Counter(metricFor(this.#scope, Kind.UpDownCounter, name, options));
  }

  createHistogram(name: unknown, options?: unknown): Histogram {
    return new Histogram(metricFor(this.#scope, Kind.Histogram, name, options));
  }

  createGauge(name: unknown, options?: unknown): Gauge {
    return new Gauge(metricFor(this.#scope, Kind.Gauge, name, options));
  }

  createObservableCounter(name: unknown, options?: unknown): Observable {
    return this.#observable(Kind.ObservableCounter, name, options);
  }

  createObservableUpDownCounter(name: unknown, options?: unknown): Observable {
    return this.#observable(Kind.ObservableUpDownCounter, name, options);
  }

  createObservableGauge(name: unknown, options?: unknown): Observable {
    return this.#observable(Kind.ObservableGauge, name, options);
  }

  addBatchObservableCallback(callback: unknown, given: unknown): void {
    register(callback, given, true);
  }

  removeBatchObservableCallback(callback: unknown, given: unknown): void {
    unregister(callback, given, true);
  }

  #observable(kind: Kind, name: unknown, options: unknown): Observable {
    const metric = metricFor(this.#scope, kind, name, options);
    const observable = observables.get(metric) ?? new Observable(metric);
    observables.set(metric, observable);
    return observable;
  }
}

/** A library that shuts the provider down means to lose nothing. It does not mean to stop the spans. */
class MeterProvider {
  getMeter(name: unknown, version?: unknown, options?: unknown): Meter {
    return new Meter(scopeOf(name, version, options));
  }

  forceFlush(): Promise<void> {
    return tracing.flush();
  }

  shutdown(): Promise<void> {
    return tracing.flush();
  }
}

export const provider = new MeterProvider();

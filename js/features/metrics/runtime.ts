// The runtime's own metrics, as the conventions name them. What a runtime only pretends to measure is left out.

import type {
  EventLoopUtilization,
  monitorEventLoopDelay,
  PerformanceEntry,
  PerformanceObserver,
} from "node:perf_hooks";
import { builtin } from "../../runtime/builtin.ts";
import { isBun } from "../../runtime/version.ts";
import { Metric } from "./metric.ts";
import { Kind, metricBatch } from "./record.ts";

const RESOLUTION_MS = 10;
const MOST_WAITING_COLLECTIONS = 4096;
const GC_TYPES: Record<number, string> = { 1: "minor", 4: "major", 8: "incremental", 16: "weakcb" };
const { Histogram, ObservableCounter: Total, ObservableUpDownCounter: Level, ObservableGauge: Gauge } = Kind;

function define(name: string, kind: Kind, unit: string, description: string): [string, Metric] {
  const bounds = kind === Histogram ? [0.01, 0.1, 1, 10] : [];
  return [name, new Metric({ scope: "", name, kind, unit, description, isWhole: unit === "By", bounds })];
}

const METRICS = new Map([
  ...["min", "max", "mean", "stddev", "p50", "p90", "p99"].map((figure) =>
    define(`nodejs.eventloop.delay.${figure}`, Gauge, "s", `The ${figure} of the event loop's delay.`),
  ),
  define("nodejs.eventloop.utilization", Gauge, "1", "The share of the time in which the event loop was at work."),
  define("nodejs.eventloop.time", Total, "s", "Time that the event loop has spent in each state."),
  define("v8js.gc.duration", Histogram, "s", "Duration of garbage collections."),
  define("v8js.memory.heap.used", Gauge, "By", "Memory that objects take in the heap."),
  define("v8js.memory.heap.limit", Level, "By", "The most that the heap may grow to."),
  define("v8js.memory.heap.space.size", Level, "By", "Memory set aside for a space of the heap."),
  define("v8js.memory.heap.space.available_size", Gauge, "By", "Memory that is free in a space of the heap."),
  define("v8js.memory.heap.space.physical_size", Gauge, "By", "Memory that is committed to a space of the heap."),
  define("process.cpu.time", Total, "s", "CPU time that the process has used."),
  define("process.memory.usage", Level, "By", "Physical memory that the process uses."),
]);

let watch: { delays: ReturnType<typeof monitorEventLoopDelay>; observer: PerformanceObserver | undefined } | undefined;
/** These wait here, since a batch would start the timers that an idle process does without. */
const collections: PerformanceEntry[] = [];
let lastUse: EventLoopUtilization | undefined;

export function recordsRuntimeMetric(name: string): boolean {
  return METRICS.has(name);
}

function record(name: string, value: number, attributes?: object): void {
  const [metric, batch] = [METRICS.get(name) as Metric, metricBatch()];
  if (batch !== undefined && Number.isFinite(value)) metric.measure(batch, metric.find(attributes), value);
}

/** Neither the monitor nor the observer keeps the process alive. */
export function watchRuntime(isWanted: boolean): void {
  if (!isWanted) {
    watch?.delays.disable();
    watch?.observer?.disconnect();
    watch = undefined;
    collections.length = 0;
  } else if (watch === undefined) {
    const { monitorEventLoopDelay, PerformanceObserver } = builtin("perf_hooks");
    const { supportedEntryTypes } = PerformanceObserver as { supportedEntryTypes?: string[] };
    const observer = supportedEntryTypes?.includes("gc")
      ? new PerformanceObserver((list) => keepCollections(list.getEntries()))
      : undefined;
    watch = { delays: monitorEventLoopDelay({ resolution: RESOLUTION_MS }), observer };
    watch.delays.enable();
    observer?.observe({ entryTypes: ["gc"] });
  }
}

function keepCollections(entries: PerformanceEntry[]): void {
  for (const entry of entries) collections.push(entry);
  if (collections.length > MOST_WAITING_COLLECTIONS) readCollections();
}

export function readRuntime(): void {
  for (const [mode, microseconds] of Object.entries(process.cpuUsage()))
    record("process.cpu.time", microseconds / 1e6, { "cpu.mode": mode });
  record("process.memory.usage", process.memoryUsage.rss());
  readEventLoop();
  readCollections();
  // Bun's heap has no spaces, and those that it lists are made up.
  if (isBun) record("v8js.memory.heap.used", process.memoryUsage().heapUsed);
  else readHeapSpaces();
}

function readEventLoop(): void {
  const delays = watch?.delays;
  if (delays !== undefined && delays.count > 0) {
    const { min, max, mean, stddev } = delays;
    const [p50, p90, p99] = [50, 90, 99].map((share) => delays.percentile(share));
    for (const [figure, nanoseconds] of Object.entries({ min, max, mean, stddev, p50, p90, p99 }))
      record(`nodejs.eventloop.delay.${figure}`, Number(nanoseconds) / 1e9);
    delays.reset();
  }
  // Bun has no such function, or one that always gives zero.
  const use = builtin("perf_hooks").performance.eventLoopUtilization?.();
  if (!use || use.idle + use.active === 0) return;
  const [active, idle] = [use.active - (lastUse?.active ?? 0), use.idle - (lastUse?.idle ?? 0)];
  lastUse = use;
  record("nodejs.eventloop.utilization", active / (active + idle));
  for (const state of ["active", "idle"] as const)
    record("nodejs.eventloop.time", use[state] / 1e3, { "nodejs.eventloop.state": state });
}

function readCollections(): void {
  for (const entry of collections.splice(0)) {
    const type = GC_TYPES[(entry as { detail?: { kind: number } }).detail?.kind ?? 0];
    record("v8js.gc.duration", entry.duration / 1e3, { "v8js.gc.type": type });
  }
}

function readHeapSpaces(): void {
  const v8 = builtin("v8");
  record("v8js.memory.heap.limit", v8.getHeapStatistics().heap_size_limit);
  for (const space of v8.getHeapSpaceStatistics()) {
    const attributes = { "v8js.heap.space.name": space.space_name };
    record("v8js.memory.heap.used", space.space_used_size, attributes);
    record("v8js.memory.heap.space.size", space.space_size, attributes);
    record("v8js.memory.heap.space.available_size", space.space_available_size, attributes);
    record("v8js.memory.heap.space.physical_size", space.physical_space_size, attributes);
  }
}

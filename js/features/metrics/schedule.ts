// When the metrics are read and exported. The meters themselves are a part, which a short script never loads.

import { now } from "../../runtime/clock.ts";
import { attempt } from "../../runtime/fault.ts";
import { isMainThread } from "../../runtime/process.ts";
import { host } from "../../runtime/realm.ts";
import { later } from "../../runtime/timers.ts";
import { instrumentations } from "../../vocabulary/listening.ts";
import type { Reading } from "../tracing/api.ts";
import { current, type Outlet } from "../tracing/outlet.ts";

type Part = typeof import("./part.ts");

/** The runtime is watched from then on, so that start-up does not pay. */
const WATCH_AFTER_MS = 100;
const POLL_MS = 5;

let part: Part | undefined;
let isTried = false;
/** The timers of any other schedule do nothing. */
let schedule: object | undefined;
let watchedFrom = 0;

function load(): Part | undefined {
  if (isTried) return part;
  isTried = true;
  part = attempt((): Part => require("./part.ts"));
  if (host !== globalThis) scheduleMetrics();
  return part;
}

export function meterProvider(): object | undefined {
  return load()?.provider;
}

/** Whether the runtime's own metrics are wanted, and belong to this thread. */
function watchesRuntime(outlet: Outlet | undefined): boolean {
  const isWanted = outlet?.plan.exportsMetrics === true && !instrumentations.disabled.includes("runtime-node");
  return isWanted && host === globalThis && isMainThread();
}

/** Called whenever the settings have been read. A timer would keep a test runner's sandbox in memory, so there it waits for a meter. */
export function scheduleMetrics(): void {
  const [{ outlet }, own] = [current, {}];
  schedule = own;
  watchedFrom = now() + WATCH_AFTER_MS;
  part?.watchRuntime(watchesRuntime(outlet));
  if (!outlet?.plan.exportsMetrics || (host !== globalThis && !part)) return;
  const { metricInterval } = outlet.plan;
  const after = (milliseconds: number, action: () => void): void =>
    later(Math.min(milliseconds, 2 ** 31 - 1), () => schedule === own && current.outlet === outlet && action());
  const exportWhenRead = (reading: Reading | undefined, polls: number): void => {
    if (reading?.isOver() === false && polls > 0) after(POLL_MS, () => exportWhenRead(reading, polls - 1));
    else outlet.exportMetrics();
  };
  const tick = (): void => {
    after(metricInterval, tick);
    exportWhenRead(readMetrics(outlet, { isWanted: true, isLast: false }), metricInterval / 2 / POLL_MS);
  };
  after(metricInterval, tick);
  after(WATCH_AFTER_MS, () => watchesRuntime(outlet) && load()?.watchRuntime(true));
}

export function readMetrics(outlet: Outlet, occasion: { isWanted: boolean; isLast: boolean }): Reading | undefined {
  if (!outlet.plan.exportsMetrics) return undefined;
  // A moment's work that has no other metric is not worth a request for the runtime's.
  const isWorthIt = outlet.hasMetrics || part?.hasCallbacks() || (occasion.isWanted && now() >= watchedFrom);
  if (isWorthIt && watchesRuntime(outlet)) attempt(() => load()?.readRuntime());
  return part?.readObservables(occasion.isLast);
}

/** The tracer has stopped. */
export function stopMetrics(): void {
  part?.watchRuntime(false);
}

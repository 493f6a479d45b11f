// The root of the bundle, which connects the features. The entry points at the top of the package share one instance of it.

import type * as Public from "../../index.js";
import { installAdapters } from "../adapters/table.ts";
import { noteEarlyReaders, registerWithApi } from "../features/api-bridge/register.ts";
import { forwarding } from "../features/forwarding/api.ts";
import { findUnreadFile, loadFile, reloadFile, setSources } from "../features/forwarding/rules.ts";
import { readMetrics, scheduleMetrics, stopMetrics } from "../features/metrics/schedule.ts";
import { awaitAtExit, handOver, hasStarted, observers, registerAgain, tracing } from "../features/tracing/api.ts";
import { warnOnce } from "../features/tracing/session.ts";
import { reportFault } from "../runtime/fault.ts";
import { application, host, undoChanges } from "../runtime/realm.ts";
import { InstrumentKind } from "../vocabulary/kind.ts";
import { stopListening } from "../vocabulary/listening.ts";
import { loadDoctor, loadMessages, loadTrailers } from "./on-demand.ts";
import { telemetry } from "./telemetry.ts";

export { fastifyTrailers, loadDoctor } from "./on-demand.ts";

/** What `tracehook` exports. `satisfies` refuses a missing, extra or mistyped name. */
export const api = {
  InstrumentKind,
  telemetry,
  tracing,
  forwarding,
  get propagation(): Public.Propagation {
    return settle("propagation", loadMessages().propagation);
  },
  get trailers(): Public.Trailers {
    return settle("trailers", loadTrailers().trailers);
  },
} satisfies Omit<typeof Public, "default">;

function settle<Value>(name: string, value: Value): Value {
  Reflect.defineProperty(api, name, { value, writable: true });
  return value;
}

/** What `tracehook/register` does. A preload must not stop the application, and `bun --hot` runs it again. */
export function register(): void {
  try {
    // The settings come first, since they say which adapters the file's rules may bring in.
    if (!hasStarted()) tracing.start();
  } catch (error) {
    reportFault(error);
  }
  loadFile();
}

/** A sandbox is about to use this copy, which its host loaded. */
export function enter(global: typeof globalThis): void {
  application.global = global;
  registerAgain();
}

/** Each sandbox loads its own copy, and the built-in modules are shared. So the copy before it stands down. */
function succeedEarlierSandbox(): void {
  const RETIRE = Symbol.for("tracehook.retire");
  for (const pipeline of Reflect.get(host, RETIRE)?.() ?? []) awaitAtExit({ pipeline });
  const retire = (): unknown => {
    const pipelines = handOver();
    stopListening();
    undoChanges();
    return pipelines;
  };
  Object.defineProperty(host, RETIRE, { value: retire, configurable: true });
}

observers.started = (plan) => registerWithApi(!plan.isDisabled);
observers.planned = (plan, changed) => {
  setSources({ service: plan.serviceName });
  if (changed.includes("TRACEHOOK_CONFIG")) reloadFile();
  scheduleMetrics();
};
observers.reading = readMetrics;
observers.stopped = stopMetrics;
observers.debugged = (inputs) => loadDoctor().logSummary(inputs);
observers.beforeFirstSpan = () => {
  const unread = findUnreadFile();
  if (unread !== undefined)
    warnOnce(
      `Ignored the forwarding rules in ${unread}: only tracehook/register reads them. Load that before tracing.start.`,
    );
};

if (host !== globalThis) succeedEarlierSandbox();
installAdapters();
noteEarlyReaders();

if (typeof Bun !== "undefined" && !("telemetry" in Bun)) {
  Reflect.defineProperty(Bun, "telemetry", { value: telemetry, writable: true, configurable: true });
}

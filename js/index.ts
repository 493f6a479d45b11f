// The root of the bundle. The entry points at the top of the package share one instance of it.

import type * as Public from "../index.js";
import { installAdapters } from "./adapters/install.ts";
import { application, host, undoChanges } from "./adapters/realm.ts";
import { loadFile } from "./forwarding/rules.ts";
import { forwarding } from "./forwarding.ts";
import { reportFault } from "./native.ts";
import { InstrumentKind } from "./operation/kind.ts";
import { listening } from "./operation/listening.ts";
import { propagation } from "./propagation.ts";
import { telemetry } from "./telemetry.ts";
import { awaitAtExit, handOver, hasStarted, registerAgain, start, tracing } from "./tracing.ts";
import { trailers } from "./trailers.ts";

export { fastifyTrailers } from "./fastify.ts";

/** What `tracehook` exports. `satisfies` refuses a missing, extra or mistyped name. */
export const api = { InstrumentKind, telemetry, tracing, forwarding, propagation, trailers } satisfies Omit<
  typeof Public,
  "default"
>;

/** What `tracehook/register` does. A preload must not stop the application, and `bun --hot` runs it again. */
export function register(): void {
  try {
    loadFile();
    if (!hasStarted()) start({}, !isOnlyPreload());
  } catch (error) {
    reportFault(error);
  }
}

/** Whether `tracehook/register` is the process's only preload, so that no other code has run. */
function isOnlyPreload(): boolean {
  const flags = `${process.env.NODE_OPTIONS ?? ""} ${process.execArgv.join(" ")}`;
  const preloads = [...flags.matchAll(/(?:^|\s)(?:-r|--require|--import|--preload)[=\s]+(\S+)/g)];
  return (
    host === globalThis &&
    preloads.length > 0 &&
    preloads.every(([, file]) => /tracehook[\\/]register/.test(file as string))
  );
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
    listening.fill(0);
    undoChanges();
    return pipelines;
  };
  Object.defineProperty(host, RETIRE, { value: retire, configurable: true });
}

if (host !== globalThis) succeedEarlierSandbox();
installAdapters();

if (typeof Bun !== "undefined" && !("telemetry" in Bun)) {
  Reflect.defineProperty(Bun, "telemetry", { value: telemetry, writable: true, configurable: true });
}

// Registers with the application's own `@opentelemetry/api`, if it has one. A provider registered through an older copy is
// invisible to code on a newer one, so the copy matters.

import { native, reportFault } from "../native.ts";
import type { Identity } from "../tracing/propagators.ts";
import { ContextManager } from "./context-manager.ts";
import { createPropagator } from "./propagator.ts";
import { beforeFirstUse, readRegistry } from "./registry.ts";
import { tracerProvider } from "./tracer.ts";
import type { ApiContext, ApiSpan } from "./types.ts";

interface Api {
  ROOT_CONTEXT: ApiContext;
  trace: { setGlobalTracerProvider(provider: object): boolean; wrapSpanContext(identity: Identity): ApiSpan };
  context: { setGlobalContextManager(manager: object): boolean };
  propagation: { setGlobalPropagator(propagator: object): boolean };
}

const PACKAGE = "@opentelemetry/api";

const registered = { provider: false, context: false };

/** With tracing disabled, only the context manager and the propagator are registered. */
export function registerWithApi(providesTracer: boolean): void {
  // This completes a registration that is still waiting.
  const isInUse = readRegistry() !== undefined;
  if (registered.context && (registered.provider || !providesTracer)) return;
  try {
    const found = findApi();
    if (found === undefined) register(loadBundledApi, providesTracer);
    else if (isInUse || found.isLoaded) register(found.load, providesTracer);
    else beforeFirstUse(() => register(found.load, providesTracer));
  } catch (error) {
    reportFault(error);
  }
}

function register(load: () => Api | undefined, providesTracer: boolean): void {
  try {
    const api = load();
    if (api === undefined) return;
    const refused: string[] = [];
    if (providesTracer && !api.trace.setGlobalTracerProvider(tracerProvider)) {
      refused.push("tracer provider");
    } else if (!registered.context) {
      if (!api.context.setGlobalContextManager(new ContextManager(api.ROOT_CONTEXT))) refused.push("context manager");
      if (!api.propagation.setGlobalPropagator(createPropagator(api.trace.wrapSpanContext))) refused.push("propagator");
    }
    Object.assign(registered, { provider: providesTracer, context: true });
    if (refused.length === 0) return;
    native.warn(
      `Another OpenTelemetry ${refused.join(" and ")} is already registered, and stays. tracehook exports its HTTP spans ` +
        "separately; to give them to the SDK instead, use tracehook/instrumentation.",
    );
  } catch (error) {
    reportFault(error);
  }
}

/** There is none under `-e`, nor in a compiled binary, whose entry exists only in a file system of its own. */
function entryOnDisk(): string[] {
  const entry = process.argv[1];
  try {
    return entry === undefined ? [] : [(require("node:fs") as typeof import("node:fs")).realpathSync(entry)];
  } catch {
    return [];
  }
}

function findApi(): { load(): Api; isLoaded: boolean } | undefined {
  const { existsSync }: typeof import("node:fs") = require("node:fs");
  const { dirname, join }: typeof import("node:path") = require("node:path");
  // Looking before loading keeps Bun from fetching the package for a project that has no node_modules.
  for (const start of [...entryOnDisk(), process.cwd()]) {
    for (let folder = start, below = ""; folder !== below; below = folder, folder = dirname(folder)) {
      if (!existsSync(join(folder, "node_modules", PACKAGE))) continue;
      const load = (require("node:module") as typeof import("node:module")).createRequire(join(folder, "index.js"));
      const file = load.resolve(PACKAGE);
      return { load: () => load(file), isLoaded: file in load.cache };
    }
  }
  return undefined;
}

/** A bundler or a package manager without node_modules has resolved this one. */
function loadBundledApi(): Api | undefined {
  try {
    return require("@opentelemetry/api");
  } catch {
    return undefined;
  }
}

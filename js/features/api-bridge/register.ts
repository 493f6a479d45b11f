// Makes tracehook the providers, context manager and propagator of every copy of `@opentelemetry/api`, until the
// application registers its own.

import { attempt } from "../../runtime/fault.ts";
import {
  type Caller,
  examineStack,
  findCaller,
  installedVersion,
  versionOf,
} from "../../runtime/internals/api-callers.ts";
import { isBun } from "../../runtime/version.ts";
import { type LogsApi, neighbour, readRegistry } from "../../vocabulary/api-global.ts";
import type { ApiContext, ApiLoggerProvider } from "../../vocabulary/api-types.ts";
import { Context } from "../../vocabulary/context.ts";
import { loggers } from "../logs/loader.ts";
import { meterProvider } from "../metrics/schedule.ts";
import { warnOnce } from "../tracing/session.ts";
import { ContextManager } from "./context-manager.ts";
import { type Api, applicationBuilds, loadBuild, loadBundled, loadedBuilds } from "./copies.ts";
import { bridge } from "./joined-manager.ts";
import { offerToOlderLogsApi } from "./older-logs.ts";
import { propagator } from "./propagator.ts";
import { providerFor } from "./provider.ts";
import { occupy, type Part, type Tenant, watchReads, withoutRegistry } from "./registry.ts";

/** Reading a stack takes microseconds. What it tells matters while an application starts, so later reads are sampled. */
const EXAMINED_READS = 128;
const LIKELIEST_VERSION = "1.9.0";
const NAMES = {
  trace: "tracer provider",
  context: "context manager",
  propagation: "propagator",
  metrics: "meter provider",
  logs: "logger provider",
};

const reads = { early: 0, trace: 0, context: 0 };
/** The copy that last asked for the provider, and the one that first asked for the context manager. */
const readers: { trace?: string | undefined; context?: Caller | undefined } = {};
/** The builds that read the registry before tracing started, and so may have handed out a tracer with no provider. */
const earlyReaders = new Set<string>();
/** Nothing has been taken from these, so there is nothing to say when the application brings its own. */
const unasked = new Set<Part>(["metrics", "logs"]);
let providesTracer = false;
let hasAnnounced = false;

const manager = new ContextManager(findRoot);

const tenant: Tenant = {
  parts: {
    trace() {
      if (++reads.trace <= EXAMINED_READS) readers.trace = attempt(() => findCaller(tenant.parts.trace as object))?.id;
      return providerFor(readers.trace);
    },
    context() {
      const count = ++reads.context;
      if (count <= EXAMINED_READS || (count & (count - 1)) === 0) attempt(examineReader);
      return manager;
    },
    propagation: () => propagator,
    metrics() {
      unasked.delete("metrics");
      return meterProvider();
    },
    logs: () => loggerProvider("api"),
  },
  identify(accessor) {
    const caller = attempt(() => findCaller(accessor));
    const guess = (): string | undefined => installedVersion(applicationBuilds()[0] ?? "");
    return {
      id: caller?.id,
      version: () => attempt(() => (caller && versionOf(caller)) ?? guess()) ?? LIKELIEST_VERSION,
    };
  },
  join: (theirs) => bridge(theirs, manager),
  displaced(part) {
    if (part === "logs") neighbour.loggerProviders.api = () => readRegistry()?.logs;
    if (part === "trace") {
      announce(part);
      attempt(adoptIncompatible);
    } else {
      // An SDK registers its tracer provider last, and that is the one to speak of.
      void Promise.resolve(part).then(announce);
    }
  },
  obstructed(copy) {
    warnOnce(
      `An OpenTelemetry registration from ${copy ?? "a bundle"} was refused, because tracehook could not tell the version of ` +
        "its @opentelemetry/api. Keep that package out of the bundle, or register before tracehook is loaded.",
    );
  },
};

/** Called as tracehook loads, which may be long before tracing starts. */
export function noteEarlyReaders(): void {
  watchReads((accessor) => {
    const caller = ++reads.early <= EXAMINED_READS ? attempt(() => findCaller(accessor)) : undefined;
    if (caller?.isBundle === false) earlyReaders.add(caller.id);
  });
}

/** With tracing disabled, only the context manager and the propagator are offered. */
export function registerWithApi(isTracing: boolean): void {
  providesTracer = isTracing;
  attempt(() => {
    occupy(tenant, isTracing ? ["trace", "context", "propagation", "metrics", "logs"] : ["context", "propagation"]);
    if (!isTracing) return;
    offerToOlderLogsApi(
      () => loggerProvider("api-logs"),
      () => void Promise.resolve("logs" as const).then(announce),
    );
    adoptEarly();
  });
}

function loggerProvider(api: LogsApi): ApiLoggerProvider | undefined {
  unasked.delete("logs");
  return loggers()?.providers[api];
}

function announce(part: Part): void {
  if (hasAnnounced || !providesTracer || unasked.has(part)) return;
  hasAnnounced = true;
  const consequence = {
    trace:
      "Manual spans go to it. tracehook exports its HTTP spans separately; to give them to an SDK instead, use " +
      "tracehook/instrumentation.",
    context: "tracehook's spans are active in it too.",
    propagation: "The headers that tracehook itself reads and writes still follow OTEL_PROPAGATORS.",
    metrics: "Meters that are taken from now on go to it. tracehook exports its own metrics separately.",
    logs: "Log records go to it. tracehook exports those of captureLogs separately.",
  };
  warnOnce(`Another OpenTelemetry ${NAMES[part]} is registered, and wins. ${consequence[part]}`);
}

/** A tracer that was taken while there was no registry asks only the provider that its own build keeps. */
function adopt(id: string | undefined, api: Api | undefined): void {
  const kept = api && withoutRegistry(() => api.trace.getTracerProvider());
  if (kept !== undefined && !(neighbour.hasRegistry && kept === readRegistry()?.trace))
    kept.setDelegate?.(providerFor(id).own);
}

function adoptEarly(): void {
  const { isBundled, isInFirstPreload } = examineStack();
  // Node does not list ES modules, so where one may have run before tracehook, the application's is loaded to find out.
  const mayBeUnlisted = !isBun && process.mainModule === undefined && !isInFirstPreload;
  const unlisted = mayBeUnlisted ? applicationBuilds().filter((entry) => entry.endsWith(".mjs")) : [];
  for (const entry of new Set([...earlyReaders, ...loadedBuilds(), ...unlisted])) adopt(entry, loadBuild(entry));
  if (isBundled && !neighbour.hasRegistry) adopt(undefined, loadBundled());
}

/** A copy cannot see a provider that an older version registered. Its spans would go nowhere, so they stay with us. */
function adoptIncompatible(): void {
  const minor = (version: string | undefined): number => Number(version?.split(".")[1]);
  const registered = minor(readRegistry()?.version);
  for (const entry of providesTracer ? new Set([...loadedBuilds(), ...applicationBuilds()]) : []) {
    if (minor(installedVersion(entry)) > registered) adopt(entry, loadBuild(entry));
  }
}

function examineReader(): void {
  const caller = findCaller(tenant.parts.context as object);
  readers.context ??= caller;
  if (!caller?.isNoopTracer || !providesTracer || readRegistry()?.trace === undefined) return;
  if (!caller.isBundle) adopt(caller.id, loadBuild(caller.id));
  warnOnce(
    `A span was lost, because its tracer was taken from ${caller.id} before tracing started. Preload tracehook/register, ` +
      "or call trace.getTracer after tracing.start.",
  );
}

/** Some libraries compare the active context with their copy's `ROOT_CONTEXT`. */
function findRoot(): ApiContext {
  const reader = readers.context;
  const api = reader?.isBundle === false ? loadBuild(reader.id) : loadBundled();
  return api?.ROOT_CONTEXT ?? new Context();
}

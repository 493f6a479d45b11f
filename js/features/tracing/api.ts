// The public `tracing`: starting, flushing and stopping the tracer.

import type { Tracing, TracingOptions, TracingStats } from "../../../index.js";
import { type Inputs, native, type Pipeline, type Plan, Signal } from "../../runtime/addon.ts";
import { now } from "../../runtime/clock.ts";
import { mayBeReplaced, onExit } from "../../runtime/exit.ts";
import { attempt } from "../../runtime/fault.ts";
import { invalid } from "../../runtime/invalid.ts";
import { toJson } from "../../runtime/json.ts";
import { isBunTest, isMainThread } from "../../runtime/process.ts";
import { guardAgainstSignals, yieldToSignal } from "../../runtime/signals.ts";
import { later, sleep } from "../../runtime/timers.ts";
import { stopWaiting } from "../../runtime/watch.ts";
import { currentContext, reportRoute } from "../../vocabulary/context.ts";
import { destinationTest } from "../../vocabulary/destinations.ts";
import { InstrumentKind } from "../../vocabulary/kind.ts";
import { Consumer, setDisabled, setListening, setLogging } from "../../vocabulary/listening.ts";
import { incomingFilter, outgoingFilter } from "./filters.ts";
import { releaseSpans } from "./http.ts";
import { current, type Outlet } from "./outlet.ts";
import { Propagators, SAMPLED } from "./propagators.ts";
import { SpanBatch } from "./record.ts";
import { Run } from "./run.ts";
import { type Filter, session, warnOnce } from "./session.ts";
import { identityOf, output } from "./span.ts";

/** The longest that an exiting worker waits for the collector. */
const EXIT_WAIT_MS = 2000;
/** When a disabled tracer looks at the variables again. An application may take seconds to load its `.env`. */
const DISABLED_REVIEWS_MS = [1, 100, 1000, 10_000];

/** The latest start. It stays after a shutdown, for its figures. */
let latest: Run | undefined;
/** The filters that the latest start was given. */
let given: { ignoresIncoming: Filter | undefined; ignoresOutgoing: Filter | undefined };
let isRunning = false;
let awaitsExit = false;
let isExiting = false;
/** The runs that may still hold spans. */
const unfinished = new Set<Pick<Run, "pipeline">>();

/** The callbacks of observables that are still at work. */
export interface Reading {
  /** They have all answered, or are not waited for any longer. */
  isOver(): boolean;
}

/** What the other features are told. The entry point connects them. */
export const observers = {
  started(_plan: Plan): void {},
  /** The settings have been read, or read again because the variables named in `changed` have. */
  planned(_plan: Plan, _changed: string[]): void {},
  /** The same, at the log level `debug`. */
  debugged(_inputs: Inputs): void {},
  beforeFirstSpan(): void {},
  stopped(): void {},
  /** Reads the observables. The runtime's own metrics are not worth a request by themselves, unless `isWanted`. */
  reading: (_outlet: Outlet, _occasion: { isWanted: boolean; isLast: boolean }): Reading | undefined => undefined,
};

export const tracing: Tracing = {
  start,

  async flush(): Promise<void> {
    if (latest !== undefined) await drain(latest, gather(false, true), false);
  },

  shutdown: (): Promise<void> => shutDown(true),

  stats(signal?: unknown): TracingStats {
    releaseSpans();
    latest?.submitAll();
    return (
      latest?.pipeline.stats(signal === "logs" ? Signal.Logs : Signal.Traces) ?? { exported: 0, dropped: 0, queued: 0 }
    );
  },

  current() {
    const span = identityOf(currentContext().span);
    return span && { traceId: span.traceId, spanId: span.spanId, sampled: (span.traceFlags & SAMPLED) !== 0 };
  },

  setRoute(route: string | undefined): void {
    if (typeof route === "string" && route !== "") reportRoute(route);
  },
};

function start(options: TracingOptions = {}): void {
  if (typeof options !== "object" || options === null) throw invalid("tracing.start: options: must be an object");
  const [ignoresIncoming, ignoresOutgoing] = [
    incomingFilter(options.ignoreIncoming),
    outgoingFilter(options.ignoreOutgoing),
  ];
  const json = toJson({ ...options, ignoreIncoming: undefined, ignoreOutgoing: undefined });
  const run: Run = new Run(json, (changed) => apply(run, Object.keys(changed)), guard);
  if (isBunTest() || mayBeReplaced()) run.afterEach = () => run.submitAll();

  // The new run has the variables that came too late for the old one.
  review(false);
  void shutDown(false);
  latest = run;
  isRunning = true;
  awaitAtExit(run);
  given = { ignoresIncoming, ignoresOutgoing };
  Object.assign(session, { tracedByOthers: new Set(), beforeFirstSpan });
  apply(run, []);
  observers.started(run.plan);
  // No span will come to set off a review.
  if (run.plan.isDisabled) for (const delay of DISABLED_REVIEWS_MS) later(delay, review);
}

export function hasStarted(): boolean {
  return latest !== undefined;
}

/** Offers the tracer to the API in a sandbox that shares this copy. */
export function registerAgain(): void {
  if (isRunning && latest !== undefined) observers.started(latest.plan);
}

/** Stops tracing, and gives up the pipelines that are still exporting, for a successor's `awaitAtExit`. */
export function handOver(): Pipeline[] {
  collect(true);
  stop();
  latest?.close();
  // Anything made in this realm would keep all of it in memory.
  return [...unfinished]
    .map(({ pipeline }) => pipeline)
    .filter((pipeline) => isHolding(pipeline) || pipeline === latest?.pipeline);
}

export function awaitAtExit(run: Pick<Run, "pipeline">): void {
  if (!awaitsExit) onExit(flushBeforeExit);
  awaitsExit = true;
  unfinished.add(run);
}

function apply(run: Run, changed: string[]): void {
  const { plan } = run;
  const isEnabledLate = changed.length > 0 && output.batch === undefined && !plan.isDisabled;
  output.batch = plan.isDisabled ? undefined : (output.batch ?? new SpanBatch(run));
  current.outlet = plan.isDisabled ? undefined : run;
  Object.assign(session, {
    plan,
    ignoresIncoming: given.ignoresIncoming ?? incomingFilter(plan.ignoreIncoming),
    ignoresOutgoing: given.ignoresOutgoing ?? outgoingFilter(plan.ignoreOutgoing),
    propagators: new Propagators(plan.propagators),
    propagatesTo: plan.propagateTo === undefined ? undefined : destinationTest(plan.propagateTo),
  });
  setDisabled(plan.disabledInstrumentations);
  listen(current.outlet?.plan);
  observers.planned(plan, changed);
  if (plan.debugs) attempt(() => observers.debugged(run.inputs));
  if (!isEnabledLate) return;
  observers.started(plan);
  warnOnce("Spans until now were lost, because the process started with OTEL_SDK_DISABLED. Unset it there.");
}

const holder = {
  handOver: (): void => collect(true),
  isHolding(): boolean {
    latest?.submitAll();
    return latest !== undefined && isHolding(latest.pipeline);
  },
};

function isHolding(pipeline: Pipeline): boolean {
  return pipeline.stats(Signal.Traces).queued + pipeline.stats(Signal.Logs).queued > 0;
}

function guard(): void {
  guardAgainstSignals(holder);
}

function beforeFirstSpan(): void {
  session.beforeFirstSpan = undefined;
  review();
  observers.beforeFirstSpan();
}

function review(mayWarn = true): void {
  if (isRunning) attempt(() => latest?.review(mayWarn));
}

function stop(): void {
  isRunning = false;
  output.batch = current.outlet = session.beforeFirstSpan = undefined;
  listen(undefined);
  latest?.settle();
  attempt(observers.stopped);
}

/** With no plan, nothing is wanted. */
function listen(plan: Plan | undefined): void {
  const { HTTP, Fetch, SQL, Redis, S3 } = InstrumentKind;
  for (const kind of [HTTP, Fetch, SQL, Redis, S3]) setListening(kind, Consumer.Tracer, plan !== undefined);
  setLogging(plan?.exportsLogs ? plan.capturedLoggers : [], plan?.correlatesLogs === true);
}

/** Hands Rust all that has been written down. */
function collect(isClosing: boolean): void {
  if (isClosing) stopWaiting();
  releaseSpans();
  if (session.beforeFirstSpan === undefined || output.batch === undefined) review();
  latest?.submitAll();
}

/** The same, and the observables too. */
function gather(isClosing: boolean, isAsked: boolean, isLast = false): Reading | undefined {
  collect(isClosing);
  const [{ outlet }, isWanted] = [current, isAsked || latest?.hasRecords === true];
  const reading = outlet && attempt(() => observers.reading(outlet, { isWanted, isLast }));
  latest?.submitAll();
  return reading;
}

async function shutDown(isAsked: boolean): Promise<void> {
  const run = latest;
  if (run === undefined) return;
  const reading = gather(true, isAsked);
  stop();
  await drain(run, reading, true);
  unfinished.delete(run);
}

/** Polls, rather than being called back, so that Rust's threads never touch a JavaScript environment that may be gone. */
async function drain(run: Run, reading: Reading | undefined, isClosing: boolean): Promise<void> {
  const startedAt = now();
  const isInTime = (): boolean => now() - startedAt < run.plan.flushTimeout;
  const pause = (): Promise<void> => sleep(Math.min(50, 1 + (now() - startedAt) / 10));
  while (reading?.isOver() === false && isInTime()) await pause();
  run.submitAll();
  const { pipeline } = run;
  const ticket = pipeline.flush(isClosing);
  if (isClosing) run.close();
  while (!pipeline.isFlushed(ticket, now() - startedAt) && isInTime()) await pause();
}

function flushBeforeExit(): void {
  let remaining = EXIT_WAIT_MS;
  const flush = (): void => {
    latest?.submitAll();
    if (isMainThread()) native.waitAtExit();
    for (const { pipeline } of isMainThread() ? [] : unfinished) {
      const startedAt = now();
      pipeline.flushBeforeExit(Math.max(0, remaining));
      remaining -= now() - startedAt;
    }
    yieldToSignal();
  };
  yieldToSignal();
  // An exit may pass here twice.
  const isFirst = !isExiting;
  isExiting = true;
  if (isFirst) gather(true, false, true);
  else collect(true);
  flush();
  // The application's own "exit" listeners may still end spans.
  if (latest !== undefined && isRunning) latest.afterEach = flush;
}

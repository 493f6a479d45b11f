// The public `tracing`: starting, flushing and stopping the tracer.

import type { Tracing, TracingOptions, TracingStats } from "../../../index.js";
import { attempt, type Inputs, native, type Pipeline, type Plan } from "../../runtime/addon.ts";
import { now } from "../../runtime/clock.ts";
import { isMainThread, mayBeReplaced, mayEndUnannounced, onExit } from "../../runtime/exit.ts";
import { toJson } from "../../runtime/json.ts";
import { guardAgainstSignals, yieldToSignal } from "../../runtime/signals.ts";
import { later, sleep } from "../../runtime/timers.ts";
import { stopWaiting } from "../../runtime/watch.ts";
import { currentContext, reportRoute } from "../../vocabulary/context.ts";
import { destinationTest } from "../../vocabulary/destinations.ts";
import { InstrumentKind } from "../../vocabulary/kind.ts";
import { Consumer, setDisabled, setListening } from "../../vocabulary/listening.ts";
import { incomingFilter, outgoingFilter } from "./filters.ts";
import { releaseSpans } from "./http.ts";
import { Propagators, SAMPLED } from "./propagators.ts";
import { Batch } from "./record.ts";
import { Run } from "./run.ts";
import { type Filter, session, warnOnce } from "./session.ts";
import { identityOf, output } from "./span.ts";

/** The longest that an exiting worker waits for the collector. */
const EXIT_WAIT_MS = 2000;
/** When a disabled tracer looks at the variables again. An application may take seconds to load its `.env`. */
const DISABLED_REVIEWS_MS = [1, 100, 1000, 10_000];

/** The latest start. It stays after a shutdown, for its figures. */
let latest: Run | undefined;
let batch: Batch | undefined;
/** The filters that the latest start was given. */
let given: { ignoresIncoming: Filter | undefined; ignoresOutgoing: Filter | undefined };
let isRunning = false;
let awaitsExit = false;
/** The runs that may still hold spans. */
const unfinished = new Set<Pick<Run, "pipeline">>();

/** What the other features are told. The entry point connects them. */
export const observers = {
  started(_plan: Plan): void {},
  /** The settings have been read, or read again because the variables named in `changed` have. */
  planned(_plan: Plan, _changed: string[]): void {},
  /** The same, at the log level `debug`. */
  debugged(_inputs: Inputs): void {},
  beforeFirstSpan(): void {},
};

export const tracing: Tracing = {
  start,

  flush: (): Promise<void> => drain(false),

  async shutdown(): Promise<void> {
    const run = latest;
    const draining = drain(true);
    stop();
    await draining;
    unfinished.delete(run as Run);
  },

  stats(): TracingStats {
    releaseSpans();
    batch?.submit();
    return latest?.pipeline.stats() ?? { exported: 0, dropped: 0, queued: 0 };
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
  if (typeof options !== "object" || options === null) throw new TypeError("tracing.start: options: must be an object");
  const [ignoresIncoming, ignoresOutgoing] = [
    incomingFilter(options.ignoreIncoming),
    outgoingFilter(options.ignoreOutgoing),
  ];
  const run: Run = new Run(toJson({ ...options, ignoreIncoming: undefined, ignoreOutgoing: undefined }), (changed) =>
    apply(run, Object.keys(changed)),
  );

  // The new run has the variables that came too late for the old one.
  review(false);
  if (latest !== undefined) void tracing.shutdown();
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
  // Anything made in this realm would keep all of it in memory.
  return [...unfinished]
    .map(({ pipeline }) => pipeline)
    .filter((pipeline) => pipeline.stats().queued > 0 || pipeline === latest?.pipeline);
}

export function awaitAtExit(run: Pick<Run, "pipeline">): void {
  if (!awaitsExit) onExit(flushBeforeExit);
  awaitsExit = true;
  unfinished.add(run);
}

function apply(run: Run, changed: string[]): void {
  const { plan } = run;
  const isEnabledLate = changed.length > 0 && batch === undefined && !plan.isDisabled;
  output.batch = batch = plan.isDisabled ? undefined : (batch ?? openBatch(run));
  Object.assign(session, {
    plan,
    ignoresIncoming: given.ignoresIncoming ?? incomingFilter(plan.ignoreIncoming),
    ignoresOutgoing: given.ignoresOutgoing ?? outgoingFilter(plan.ignoreOutgoing),
    propagators: new Propagators(plan.propagators),
    propagatesTo: plan.propagateTo === undefined ? undefined : destinationTest(plan.propagateTo),
  });
  setDisabled(plan.disabledInstrumentations);
  listen(!plan.isDisabled);
  observers.planned(plan, changed);
  if (plan.debugs) attempt(() => observers.debugged(run.inputs));
  if (!isEnabledLate) return;
  observers.started(plan);
  warnOnce("Spans until now were lost, because the process started with OTEL_SDK_DISABLED. Unset it there.");
}

function openBatch(run: Run): Batch {
  const opened = new Batch(run, guard);
  if (mayEndUnannounced() || mayBeReplaced()) opened.afterEach = () => opened.submit();
  return opened;
}

const holder = {
  handOver: (): void => collect(true),
  isHolding(): boolean {
    batch?.submit();
    return (latest?.pipeline.stats().queued ?? 0) > 0;
  },
};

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
  output.batch = batch = session.beforeFirstSpan = undefined;
  listen(false);
  latest?.close();
}

function listen(wanted: boolean): void {
  const { HTTP, Fetch, SQL, Redis, S3 } = InstrumentKind;
  for (const kind of [HTTP, Fetch, SQL, Redis, S3]) setListening(kind, Consumer.Tracer, wanted);
}

/** Hands every finished span to Rust. */
function collect(isClosing: boolean): void {
  if (isClosing) stopWaiting();
  releaseSpans();
  if (session.beforeFirstSpan === undefined || batch === undefined) review();
  batch?.submit();
}

/** Polls, rather than being called back, so that Rust's threads never touch a JavaScript environment that may be gone. */
async function drain(isClosing: boolean): Promise<void> {
  if (latest === undefined) return;
  collect(isClosing);
  const { pipeline, plan } = latest;
  const [ticket, startedAt] = [pipeline.flush(isClosing), now()];
  while (!pipeline.isFlushed(ticket, now() - startedAt) && now() - startedAt < plan.flushTimeout) {
    await sleep(Math.min(50, 1 + (now() - startedAt) / 10));
  }
}

function flushBeforeExit(): void {
  let remaining = EXIT_WAIT_MS;
  const flush = (): void => {
    batch?.submit();
    if (isMainThread()) native.waitAtExit();
    for (const { pipeline } of isMainThread() ? [] : unfinished) {
      const startedAt = now();
      pipeline.flushBeforeExit(Math.max(0, remaining));
      remaining -= now() - startedAt;
    }
    yieldToSignal();
  };
  yieldToSignal();
  collect(true);
  flush();
  // The application's own "exit" listeners may still end spans.
  if (batch !== undefined) batch.afterEach = flush;
}

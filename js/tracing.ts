// The public `tracing`: starting, flushing and stopping the tracer, whose parts are in tracing/.

import type { Tracing, TracingOptions, TracingStats } from "../index.js";
import { currentContext, reportRoute } from "./context/context.ts";
import { reviewFile, setSources } from "./forwarding/rules.ts";
import { toJson } from "./json.ts";
import { type Pipeline, reportFault } from "./native.ts";
import { now } from "./operation/clock.ts";
import { destinationTest } from "./operation/destinations.ts";
import { InstrumentKind } from "./operation/kind.ts";
import { Consumer, setListening } from "./operation/listening.ts";
import { sleep } from "./operation/timers.ts";
import { stopWaiting } from "./operation/watch.ts";
import { registerWithApi } from "./otel/register.ts";
import { onExit } from "./tracing/exit.ts";
import { incomingFilter, outgoingFilter } from "./tracing/filters.ts";
import { releaseSpans } from "./tracing/http.ts";
import { Propagators, SAMPLED } from "./tracing/propagators.ts";
import { Batch } from "./tracing/record.ts";
import { Run } from "./tracing/run.ts";
import { session, warnOnce } from "./tracing/session.ts";
import { identityOf } from "./tracing/span.ts";

/** The longest that an exiting process waits for the collector. */
const EXIT_WAIT_MS = 2000;

/** The latest start. It stays after a shutdown, for its figures. */
let latest: Run | undefined;
let isRunning = false;
let awaitsExit = false;
/** The runs that may still hold spans. */
const unfinished = new Set<Pick<Run, "pipeline">>();

export const tracing: Tracing = {
  start: (options?: TracingOptions): void => start(options, true),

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
    session.batch?.submit();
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

Object.assign(session, { flush: tracing.flush, shutdown: tracing.shutdown });

/** `hasRun` is false where none of the application's code can have run yet. */
export function start(options: TracingOptions = {}, hasRun: boolean): void {
  if (typeof options !== "object" || options === null) throw new TypeError("tracing.start: options: must be an object");
  const [ignoresIncoming, ignoresOutgoing] = [
    incomingFilter(options.ignoreIncoming),
    outgoingFilter(options.ignoreOutgoing),
  ];
  const run: Run = new Run(toJson({ ...options, ignoreIncoming: undefined, ignoreOutgoing: undefined }), (changed) => {
    apply(run);
    if (changed.TRACEHOOK_CONFIG !== undefined) reviewFile(true);
  });

  // The new run has the variables that came too late for the old one.
  review(false);
  if (latest !== undefined) void tracing.shutdown();
  latest = run;
  isRunning = true;
  awaitAtExit(run);
  Object.assign(session, { ignoresIncoming, ignoresOutgoing, batch: undefined, beforeFirstSpan });
  apply(run);
  registerWithApi(!run.plan.isDisabled, hasRun);
}

export function hasStarted(): boolean {
  return latest !== undefined;
}

/** Offers the tracer to the API in a sandbox that shares this copy. */
export function registerAgain(): void {
  if (isRunning) registerWithApi(session.batch !== undefined, true);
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

function apply(run: Run): void {
  const { plan } = run;
  Object.assign(session, {
    plan,
    batch: plan.isDisabled ? undefined : (session.batch ?? new Batch(run)),
    propagators: new Propagators(plan.propagators),
    propagatesTo: plan.propagateTo === undefined ? undefined : destinationTest(plan.propagateTo),
  });
  listen(!plan.isDisabled);
  setSources({ service: plan.serviceName });
}

function beforeFirstSpan(): void {
  session.beforeFirstSpan = undefined;
  review();
  const unread = reviewFile(false);
  if (unread !== undefined)
    warnOnce(`Ignored ${unread}: only tracehook/register reads it. Load that as well, before tracing.start.`);
}

function review(mayWarn = true): void {
  try {
    if (isRunning) latest?.review(mayWarn);
  } catch (error) {
    reportFault(error);
  }
}

function stop(): void {
  isRunning = false;
  Object.assign(session, { batch: undefined, beforeFirstSpan: undefined });
  listen(false);
  latest?.close();
}

function listen(wanted: boolean): void {
  for (const kind of [InstrumentKind.HTTP, InstrumentKind.Fetch]) setListening(kind, Consumer.Tracer, wanted);
}

/** Hands every finished span to Rust. */
function collect(isClosing: boolean): void {
  if (isClosing) stopWaiting();
  releaseSpans();
  if (session.beforeFirstSpan === undefined) review();
  session.batch?.submit();
}

/** Polls, rather than being called back, so that Rust's threads never touch a JavaScript environment that may be gone. */
async function drain(isClosing: boolean): Promise<void> {
  if (latest === undefined) return;
  collect(isClosing);
  const { pipeline, plan } = latest;
  const [ticket, startedAt] = [pipeline.flush(isClosing), now()];
  while (!pipeline.isFlushed(ticket) && now() - startedAt < plan.flushTimeout) {
    await sleep(Math.min(50, 1 + (now() - startedAt) / 10));
  }
}

function flushBeforeExit(): void {
  let remaining = EXIT_WAIT_MS;
  const flush = (): void => {
    session.batch?.submit();
    for (const { pipeline } of unfinished) {
      const startedAt = now();
      pipeline.flushBeforeExit(remaining);
      remaining -= now() - startedAt;
    }
  };
  collect(true);
  flush();
  // The application's own "exit" listeners may still end spans.
  if (session.batch !== undefined) session.batch.afterEach = flush;
}

// The public `tracing`: starting, flushing and stopping the tracer, whose parts are in tracing/.

import timers from "node:timers";
import type { Tracing, TracingOptions, TracingStats } from "../index.js";
import { isBun } from "./adapters/runtime.ts";
import { currentContext, reportRoute } from "./context/context.ts";
import { setSources } from "./forwarding/rules.ts";
import { toJson } from "./json.ts";
import { native, type Pipeline, type Plan } from "./native.ts";
import { now } from "./operation/clock.ts";
import { destinationTest } from "./operation/destinations.ts";
import { InstrumentKind } from "./operation/kind.ts";
import { Consumer, setListening } from "./operation/listening.ts";
import { stopWaiting } from "./operation/watch.ts";
import { registerWithApi } from "./otel/register.ts";
import { usesColour } from "./terminal.ts";
import { onExit } from "./tracing/exit.ts";
import { incomingFilter, outgoingFilter } from "./tracing/filters.ts";
import { Propagators, SAMPLED } from "./tracing/propagators.ts";
import { Batch } from "./tracing/record.ts";
import { session } from "./tracing/session.ts";
import { identityOf } from "./tracing/span.ts";

/** The longest that an exiting process waits for the collector. */
const EXIT_WAIT_MS = 2000;
const RELEVANT_VARIABLE = /^OTEL_|^(https?|all|no)_proxy$|^NODE_EXTRA_CA_CERTS$/i;

const { setTimeout } = timers;

/** The pipeline of the latest start. It stays after a shutdown, for its figures. */
let latest: { pipeline: Pipeline; plan: Plan } | undefined;
/** The pipelines that may still hold spans. */
const unfinished = new Set<Pipeline>();

export const tracing: Tracing = {
  start(options: TracingOptions = {}): void {
    if (typeof options !== "object" || options === null)
      throw new TypeError("tracing.start: options: must be an object");
    const [ignoresIncoming, ignoresOutgoing] = [
      incomingFilter(options.ignoreIncoming),
      outgoingFilter(options.ignoreOutgoing),
    ];
    // Bun may not enumerate the proxy variables.
    const names = Object.getOwnPropertyNames(process.env).filter((name) => RELEVANT_VARIABLE.test(name));
    const variables = names.map((name) => [name, String(process.env[name] ?? "")]);
    const pipeline = new native.Pipeline(
      toJson({ ...options, ignoreIncoming: undefined, ignoreOutgoing: undefined }),
      Object.fromEntries(variables),
      describeProcess(),
      usesColour(),
    );

    if (latest === undefined) onExit(flushBeforeExit);
    else void tracing.shutdown();
    const plan = pipeline.plan();
    latest = { pipeline, plan };
    unfinished.add(pipeline);
    Object.assign(session, {
      plan,
      batch: plan.isDisabled ? undefined : new Batch(pipeline, plan),
      propagators: new Propagators(plan.propagators),
      ignoresIncoming,
      ignoresOutgoing,
      propagatesTo: plan.propagateTo === undefined ? undefined : destinationTest(plan.propagateTo),
    });
    listen(!plan.isDisabled);
    setSources({ service: plan.serviceName });
    registerWithApi(!plan.isDisabled);
  },

  flush: (): Promise<void> => drain(false),

  async shutdown(): Promise<void> {
    const pipeline = latest?.pipeline;
    const draining = drain(true);
    session.batch = undefined;
    listen(false);
    pipeline?.close();
    await draining;
    unfinished.delete(pipeline as Pipeline);
  },

  stats(): TracingStats {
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

export function hasStarted(): boolean {
  return latest !== undefined;
}

function listen(wanted: boolean): void {
  for (const kind of [InstrumentKind.HTTP, InstrumentKind.Fetch]) setListening(kind, Consumer.Tracer, wanted);
}

/** Polls, rather than being called back, so that Rust's threads never touch a JavaScript environment that may be gone. */
async function drain(isClosing: boolean): Promise<void> {
  if (latest === undefined) return;
  const { pipeline, plan } = latest;
  if (isClosing) stopWaiting();
  session.batch?.submit();
  const [ticket, startedAt] = [pipeline.flush(isClosing), now()];
  while (!pipeline.isFlushed(ticket) && now() - startedAt < plan.flushTimeout) {
    await new Promise((resolve) => setTimeout(resolve, Math.min(50, 1 + (now() - startedAt) / 10)));
  }
}

function flushBeforeExit(): void {
  let remaining = EXIT_WAIT_MS;
  const flush = (): void => {
    session.batch?.submit();
    for (const pipeline of unfinished) {
      const startedAt = now();
      pipeline.flushBeforeExit(remaining);
      remaining -= now() - startedAt;
    }
  };
  stopWaiting();
  flush();
  // The application's own "exit" listeners may still end spans.
  if (session.batch !== undefined) session.batch.afterEach = flush;
}

function describeProcess(): string {
  return JSON.stringify({
    "service.name": `unknown_service:${isBun ? "bun" : "node"}`,
    "host.name": (require("node:os") as typeof import("node:os")).hostname(),
    "process.pid": process.pid,
    "process.runtime.name": isBun ? "bun" : "nodejs",
    "process.runtime.version": isBun ? Bun.version : process.versions.node,
  });
}

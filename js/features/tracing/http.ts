// The tracer as a consumer of operations: a span for each, its headers, and its record. Nothing here parses or names;
// Rust does that later, from the facts as they were.

import { reportFault } from "../../runtime/fault.ts";
import type { Context } from "../../vocabulary/context.ts";
import type { HttpFacts } from "../../vocabulary/facts.ts";
import { type Injection, withHeader } from "../../vocabulary/injection.ts";
import { InstrumentKind } from "../../vocabulary/kind.ts";
import { safeHeader } from "../../vocabulary/safe-text.ts";
import { isUpload } from "../../vocabulary/uploads.ts";
import { baggageFor, isPropagated, withoutSentrys } from "./neighbours.ts";
import { SAMPLED } from "./propagators.ts";
import { countHop, expectHop } from "./redirects.ts";
import { openServerSpan, openSpan } from "./sampler.ts";
import { session, warnOfLateSpan } from "./session.ts";
import { identityOf, output, type Span, SpanKind } from "./span.ts";

/** The spans of operations that have ended while the application may still add to them. */
const held = new Map<HttpFacts, Span>();

/** Fills in the request's new context. `caller` is that of a request which the application made to its own handler. */
export function startServerSpan(operation: HttpFacts, context: Context, caller?: Context): Span | undefined {
  if (session.ignoresIncoming?.(operation) || caller?.records() === false) {
    context.isIgnored = true;
    return undefined;
  }
  const { propagators } = session;
  const span = caller
    ? openSpan(SpanKind.Server, propagators.extractParent(operation) ?? identityOf(caller.span))
    : openServerSpan(operation);
  context.span = context.server = span;
  context.baggage = propagators.extractBaggage(operation) ?? caller?.baggage;
  // A closed connection no longer knows its peer.
  if (span.traceFlags & SAMPLED) operation.readPeer();
  return span;
}

/** `context` is the caller's. */
export function startClientSpan(operation: HttpFacts, context: Context): Span | undefined {
  if (!context.records() || isUpload(operation) || session.ignoresOutgoing?.(operation)) return undefined;
  const span = openSpan(SpanKind.Client, identityOf(context.span));
  countHop(operation, span, context.span);
  if (session.propagatesTo !== undefined) operation.injectsByDestination = true;
  return span;
}

/** A call has its response. */
export function receiveResponse(operation: HttpFacts, span: Span): void {
  if (!span.isRecording()) return;
  operation.readPeer();
  expectHop(operation, span);
}

export function injectTrace(injection: Injection | undefined, operation: HttpFacts, span: Span): Injection | undefined {
  if (operation.kind === InstrumentKind.HTTP) {
    return session.plan.serverTiming ? withServerTiming(injection, operation, span) : injection;
  }
  const { propagatesTo, propagators } = session;
  if (propagatesTo?.(operation) === false) return injection;
  const context = operation.context as Context;
  if (isPropagated(operation, context, propagators.fields)) return injection;
  return propagators.injectBaggage(
    propagators.injectSpan(injection, span),
    baggageFor(context),
    operation,
    withoutSentrys,
  );
}

function withServerTiming(injection: Injection | undefined, operation: HttpFacts, span: Span): Injection | undefined {
  const own = operation.responseHeader("server-timing");
  const entry = `trace;desc=${span.traceparent}`;
  // The application's own value goes back out through us, so it must be one that we could have injected.
  if (own !== undefined && /[^\t -~]/.test(own)) return injection;
  return withHeader(injection, "server-timing", own ? `${own}, ${entry}` : entry);
}

export function endSpan(operation: HttpFacts, span: Span): void {
  if (operation.isLingering) held.set(operation, span);
  else record(operation, span);
}

export function releaseSpan(operation: HttpFacts): void {
  const span = held.get(operation);
  try {
    if (held.delete(operation)) record(operation, span as Span);
  } catch (error) {
    reportFault(error);
  }
}

/** For a flush, which may be called from one of the listeners that the spans wait for. */
export function releaseSpans(): void {
  for (const operation of held.keys()) releaseSpan(operation);
}

function record(operation: HttpFacts, span: Span): void {
  if (span.traceFlags & SAMPLED) {
    const { request, response } = session.plan.capture;
    if (request.length + response.length > 0) captureHeaders(operation, span);
    if (operation.caught !== undefined) recordOnce(span, operation.caught.error);
    // An abort is someone's choice, and has no exception worth keeping.
    else if (operation.failure !== undefined && operation.failure !== "AbortError") recordOnce(span, operation.error);
  }
  span.isOpen = false;
  if (output.batch !== undefined) output.batch.addOperation(span, operation);
  else if (span.traceFlags & SAMPLED) warnOfLateSpan();
}

/** The application's error handler may have recorded it. */
function recordOnce(span: Span, error: unknown): void {
  if (!span.details?.thrown?.includes(error)) span.recordException(error);
}

function captureHeaders(operation: HttpFacts, span: Span): void {
  const { request, response } = session.plan.capture;
  capture(span, "http.request.header.", request, (name) => operation.requestHeader(name));
  if (operation.status !== 0)
    capture(span, "http.response.header.", response, (name) => operation.responseHeader(name));
}

function capture(span: Span, prefix: string, names: string[], read: (name: string) => string | undefined): void {
  for (const name of names) {
    const value = read(name);
    if (value !== undefined) span.setAttribute(prefix + name, [safeHeader(value, prefix + name)]);
  }
}

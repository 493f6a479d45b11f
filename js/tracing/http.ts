// The tracer as a consumer of operations: a span for each, its headers, and its record. Nothing here parses or names;
// Rust does that later, from the facts as they were.

import type { Context } from "../context/context.ts";
import { safeHeader } from "../instruments/attributes.ts";
import { type Injection, withHeader } from "../operation/injection.ts";
import { InstrumentKind } from "../operation/kind.ts";
import type { Operation } from "../operation/operation.ts";
import { SAMPLED } from "./propagators.ts";
import { openServerSpan, openSpan } from "./sampler.ts";
import { session } from "./session.ts";
import { identityOf, type Span, SpanKind } from "./span.ts";

/** Fills in the request's new context. */
export function startServerSpan(operation: Operation, context: Context): Span | undefined {
  if (session.ignoresIncoming?.(operation)) {
    context.isIgnored = true;
    return undefined;
  }
  const span = openServerSpan(operation);
  context.span = context.server = span;
  context.baggage = session.propagators.extractBaggage(operation);
  // A closed connection no longer knows its peer.
  if (span.traceFlags & SAMPLED) operation.readPeer();
  return span;
}

/** `context` is the caller's. */
export function startClientSpan(operation: Operation, context: Context): Span | undefined {
  if (!context.records() || session.ignoresOutgoing?.(operation)) return undefined;
  return openSpan(SpanKind.Client, identityOf(context.span));
}

export function injectTrace(injection: Injection | undefined, operation: Operation, span: Span): Injection | undefined {
  if (operation.kind === InstrumentKind.HTTP) {
    return session.plan.serverTiming ? withServerTiming(injection, operation, span) : injection;
  }
  const { propagatesTo, propagators } = session;
  if (propagatesTo !== undefined) {
    operation.injectsByDestination = true;
    if (!propagatesTo(operation)) return injection;
  }
  return propagators.injectBaggage(propagators.injectSpan(injection, span), operation.context?.baggage, operation);
}

function withServerTiming(injection: Injection | undefined, operation: Operation, span: Span): Injection | undefined {
  const own = operation.responseHeader("server-timing");
  const entry = `trace;desc=${span.traceparent}`;
  // The application's own value goes back out through us, so it must be one that we could have injected.
  if (own !== undefined && /[^\t -~]/.test(own)) return injection;
  return withHeader(injection, "server-timing", own ? `${own}, ${entry}` : entry);
}

export function endSpan(operation: Operation, span: Span): void {
  if (span.traceFlags & SAMPLED) {
    const { request, response } = session.plan.capture;
    if (request.length + response.length > 0) captureHeaders(operation, span);
    // An abort is someone's choice, and has no exception worth keeping.
    if (operation.failure !== undefined && operation.failure !== "AbortError") span.recordException(operation.error);
  }
  span.isOpen = false;
  session.batch?.addOperation(span, operation);
}

function captureHeaders(operation: Operation, span: Span): void {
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

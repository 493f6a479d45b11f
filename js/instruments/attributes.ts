// The attributes of each phase of an HTTP operation. They are built here as literals, which costs a fraction of building
// them through N-API.

import type { Attributes } from "../../index.js";
import { native, rules } from "../native.ts";
import { toNanoseconds } from "../operation/clock.ts";
import { errorMessage, errorText } from "../operation/failure.ts";
import { InstrumentKind } from "../operation/kind.ts";
import type { Operation } from "../operation/operation.ts";
import { flagsOf, isTraceparent, spanIdOf, traceIdOf } from "../operation/traceparent.ts";
import { parseAuthority, REDACTED_CREDENTIALS, redactQuery, redactText } from "../operation/url.ts";
import type { Capture, Subscriber } from "./roster.ts";

const { url: LONGEST_URL, headerValue: LONGEST_VALUE } = rules;

export function startAttributes(operation: Operation, subscriber: Subscriber): Attributes {
  const { scheme, target } = operation;
  const isServer = operation.kind === InstrumentKind.HTTP;
  const attributes: Attributes = {
    "operation.id": operation.id,
    "operation.timestamp": operation.timestamp * 1e6,
    "http.request.method": operation.method,
    "url.scheme": scheme,
  };

  const hash = target.indexOf("#");
  let path = hash < 0 ? target : target.slice(0, hash);
  let query = "";
  let safeTarget = target;
  const mark = path.indexOf("?");
  if (mark >= 0) {
    query = redactQuery(path.slice(mark + 1));
    path = path.slice(0, mark);
    safeTarget = `${path}?${query}${hash < 0 ? "" : target.slice(hash)}`;
  }
  if (isServer) {
    if (path !== "") attributes["url.path"] = cut(path, LONGEST_URL, "url.path");
    if (query !== "") attributes["url.query"] = cut(query, LONGEST_URL, "url.query");
    if (operation.route !== undefined) attributes["http.route"] = operation.route;
  }

  const authority = parseAuthority(operation.authority, operation.kind);
  if (authority !== undefined) {
    const origin = `${scheme}://${operation.hadCredentials ? REDACTED_CREDENTIALS : ""}${operation.authority}`;
    attributes["url.full"] = cut(target.charCodeAt(0) === 47 ? origin + safeTarget : origin, LONGEST_URL, "url.full");
    attributes["server.address"] = authority.address;
    attributes["server.port"] = authority.port ?? (scheme === "https" ? 443 : 80);
  }

  if (isServer) addTraceParent(attributes, operation);
  const captures = subscriber.requestHeaders;
  for (let i = 0; i < captures.length; i++) {
    const capture = captures[i] as Capture;
    addCaptured(attributes, capture, operation.requestHeader(capture.name));
  }
  return attributes;
}

export function progressAttributes(operation: Operation, subscriber: Subscriber): Attributes {
  const attributes: Attributes = {
    "operation.id": operation.id,
    "operation.timestamp": operation.timestamp * 1e6,
    "progress.phase": operation.kind === InstrumentKind.HTTP ? "response_headers_sent" : "response_headers_received",
    "http.response.status_code": operation.status,
  };
  addResponseHeaders(attributes, operation, subscriber);
  return attributes;
}

export function endAttributes(operation: Operation, subscriber: Subscriber): Attributes {
  const attributes = outcomeAttributes(operation);
  if (operation.bodySize >= 0) {
    attributes["http.response.body.size"] = Math.min(operation.bodySize, Number.MAX_SAFE_INTEGER);
  }
  if (operation.status !== 0) {
    addResponseHeaders(attributes, operation, subscriber);
    for (const capture of subscriber.responseTrailers) {
      addCaptured(attributes, capture, operation.responseTrailer(capture.name));
    }
  }
  return attributes;
}

export function errorAttributes(operation: Operation): Attributes {
  const attributes = outcomeAttributes(operation);
  const stack = errorText(operation.error, "stack");
  attributes["error.type"] = operation.failure;
  attributes["error.message"] = safeMessage(errorMessage(operation.error) || (operation.failure as string));
  if (stack !== "") attributes["error.stack_trace"] = safeStack(stack);
  return attributes;
}

export function safeMessage(message: string): string {
  return cut(redactText(message), rules.errorMessage, "error.message");
}

export function safeStack(stack: string): string {
  return cut(redactText(stack), rules.stackTrace, "error.stack_trace");
}

export function cut(value: string, limit: number, key: string): string {
  if (value.length <= limit) return value;
  native.warn(`Cut the attribute ${key} to ${limit} characters`);
  const splitsPair = (value.charCodeAt(limit - 1) & 0xfc00) === 0xd800;
  return value.slice(0, splitsPair ? limit - 1 : limit);
}

/** Headers such as `referer` and `location` hold URLs, and so can hold the secrets of one. */
export function safeHeader(value: string, key: string): string {
  const mayHoldSecret = value.includes("?") || value.includes("@");
  return cut(mayHoldSecret ? redactText(value) : value, LONGEST_VALUE, key);
}

function outcomeAttributes(operation: Operation): Attributes {
  const attributes: Attributes = {
    "operation.id": operation.id,
    "operation.timestamp": operation.timestamp * 1e6,
    "operation.duration": toNanoseconds(operation.duration),
  };
  if (operation.status !== 0) attributes["http.response.status_code"] = operation.status;
  if (operation.route !== undefined) attributes["http.route"] = operation.route;
  return attributes;
}

function addTraceParent(attributes: Attributes, operation: Operation): void {
  const traceparent = operation.requestHeader("traceparent");
  if (traceparent === undefined || !isTraceparent(traceparent)) return;
  attributes["trace.parent.trace_id"] = traceIdOf(traceparent);
  attributes["trace.parent.span_id"] = spanIdOf(traceparent);
  attributes["trace.parent.trace_flags"] = flagsOf(traceparent);
  const header = operation.requestHeader("tracestate");
  const tracestate = header === undefined ? null : native.normalizeTracestate(header);
  if (tracestate !== null) attributes["trace.parent.trace_state"] = tracestate;
}

function addResponseHeaders(attributes: Attributes, operation: Operation, subscriber: Subscriber): void {
  const captures = subscriber.responseHeaders;
  for (let i = 0; i < captures.length; i++) {
    const capture = captures[i] as Capture;
    addCaptured(attributes, capture, operation.responseHeader(capture.name));
  }
}

function addCaptured(attributes: Attributes, { key }: Capture, value: string | undefined): void {
  if (value !== undefined) attributes[key] = safeHeader(value, key);
}

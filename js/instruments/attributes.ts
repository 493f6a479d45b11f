// The attributes of each phase of an HTTP operation. They are built here as literals, which costs a fraction of building
// them through N-API.

import type { Attributes } from "../../index.js";
import { native, rules } from "../native.ts";
import { toNanoseconds } from "../operation/clock.ts";
import { errorMessage, errorText } from "../operation/failure.ts";
import { InstrumentKind } from "../operation/kind.ts";
import type { Operation } from "../operation/operation.ts";
import { checkTraceparent, spanIdOf, traceIdOf } from "../operation/traceparent.ts";
import { parseAuthority, portOf, REDACTED_CREDENTIALS, redact } from "../operation/url.ts";
import type { Capture, Subscriber } from "./roster.ts";

const { url: LONGEST_URL, headerValue: LONGEST_VALUE } = rules;
const SHORTEST_SECRET = "?sig=".length;

export function startAttributes(operation: Operation, subscriber: Subscriber): Attributes {
  const { scheme, target } = operation;
  const hash = target.indexOf("#");
  const end = hash < 0 ? target.length : hash;
  const mark = target.indexOf("?");
  const path = target.slice(0, mark >= 0 && mark < end ? mark : end);
  const rawQuery = path.length < end ? target.slice(mark + 1, end) : "";
  const safeTarget = redact(target);
  const query = safeTarget === target ? rawQuery : redact(rawQuery);

  const authority = parseAuthority(operation.authority, operation.kind);
  const origin = originOf(operation);
  const isServer = operation.kind === InstrumentKind.HTTP;
  const traceparent = isServer ? operation.requestHeader("traceparent") : undefined;
  const flags = traceparent === undefined ? -1 : checkTraceparent(traceparent);
  const hasParent = traceparent !== undefined && flags >= 0;

  // A key in a literal costs far less than one added later, so the fullest case has a literal, and the rest are added.
  const id = operation.id;
  const timestamp = operation.timestamp * 1e6;
  const url = cut(target.charCodeAt(0) === 47 ? origin + safeTarget : origin, LONGEST_URL, "url.full");
  const port = portOf(authority, scheme);
  let attributes: Attributes;
  if (authority !== undefined && hasParent && path !== "") {
    attributes = {
      "operation.id": id,
      "operation.timestamp": timestamp,
      "http.request.method": operation.method,
      "url.scheme": scheme,
      "url.full": url,
      "server.address": authority.address,
      "server.port": port,
      "url.path": cut(path, LONGEST_URL, "url.path"),
      "trace.parent.trace_id": traceIdOf(traceparent),
      "trace.parent.span_id": spanIdOf(traceparent),
      "trace.parent.trace_flags": flags,
    };
  } else {
    attributes = {
      "operation.id": id,
      "operation.timestamp": timestamp,
      "http.request.method": operation.method,
      "url.scheme": scheme,
    };
    if (authority !== undefined) {
      attributes["url.full"] = url;
      attributes["server.address"] = authority.address;
      attributes["server.port"] = port;
    }
    if (isServer && path !== "") attributes["url.path"] = cut(path, LONGEST_URL, "url.path");
    if (hasParent) {
      attributes["trace.parent.trace_id"] = traceIdOf(traceparent);
      attributes["trace.parent.span_id"] = spanIdOf(traceparent);
      attributes["trace.parent.trace_flags"] = flags;
    }
  }
  if (hasParent) addTracestate(attributes, operation.requestHeader("tracestate"));
  if (isServer && query !== "") attributes["url.query"] = cut(query, LONGEST_URL, "url.query");
  if (operation.route !== undefined) attributes["http.route"] = operation.route;

  const captures = subscriber.requestHeaders;
  for (let i = 0; i < captures.length; i++) {
    const capture = captures[i] as Capture;
    addCaptured(attributes, capture, operation.requestHeader(capture.name));
  }
  return attributes;
}

/** Nearly every request has the origin of the one before it. */
const last = { scheme: "", authority: "", origin: "" };

function originOf({ scheme, authority, hadCredentials }: Operation): string {
  if (hadCredentials) return `${scheme}://${REDACTED_CREDENTIALS}${authority}`;
  if (authority !== last.authority || scheme !== last.scheme) {
    last.scheme = scheme;
    last.authority = authority;
    last.origin = `${scheme}://${authority}`;
  }
  return last.origin;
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
  return cut(redact(message), rules.errorMessage, "error.message");
}

export function safeStack(stack: string): string {
  return cut(redact(stack), rules.stackTrace, "error.stack_trace");
}

export function cut(value: string, limit: number, key: string): string {
  if (value.length <= limit) return value;
  native.warn(`Cut the attribute ${key} to ${limit} characters`);
  const splitsPair = (value.charCodeAt(limit - 1) & 0xfc00) === 0xd800;
  return value.slice(0, splitsPair ? limit - 1 : limit);
}

/** Headers such as `referer` and `location` hold URLs, and so can hold the secrets of one. */
export function safeHeader(value: string, key: string): string {
  const mayHoldSecret = value.length > SHORTEST_SECRET && (value.includes("?") || value.includes("@"));
  return cut(mayHoldSecret ? redact(value) : value, LONGEST_VALUE, key);
}

function outcomeAttributes(operation: Operation): Attributes {
  const attributes: Attributes = {
    "operation.id": operation.id,
    "operation.timestamp": operation.timestamp * 1e6,
    "operation.duration": toNanoseconds(operation.duration as number),
  };
  if (operation.status !== 0) attributes["http.response.status_code"] = operation.status;
  if (operation.route !== undefined) attributes["http.route"] = operation.route;
  return attributes;
}

function addTracestate(attributes: Attributes, header: string | undefined): void {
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

function addCaptured(attributes: Attributes, { key }: Capture, raw: string | undefined): void {
  if (raw === undefined) return;
  const value = safeHeader(raw, key);
  // A store under a constant key is several times faster than one under a variable, so the defaults each have one.
  if (key === "http.request.header.user-agent") attributes["http.request.header.user-agent"] = value;
  else if (key === "http.request.header.accept") attributes["http.request.header.accept"] = value;
  else if (key === "http.response.header.content-type") attributes["http.response.header.content-type"] = value;
  else if (key === "http.response.header.content-length") attributes["http.response.header.content-length"] = value;
  else attributes[key] = value;
}

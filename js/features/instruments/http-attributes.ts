// The attributes of each phase of an HTTP operation. They are built here as literals, which costs a fraction of building
// them through N-API.

import type { Attributes } from "../../../index.js";
import { native, rules } from "../../runtime/addon.ts";
import { toNanoseconds } from "../../runtime/clock.ts";
import { CAUGHT, describeThrown, errorMessage, errorStack, THROWN } from "../../vocabulary/concealment.ts";
import type { HttpFacts } from "../../vocabulary/facts.ts";
import { InstrumentKind } from "../../vocabulary/kind.ts";
import { joinOrigin } from "../../vocabulary/origin.ts";
import { cut, safeHeader, safeMessage, safeStack } from "../../vocabulary/safe-text.ts";
import { checkTraceparent, spanIdOf, traceIdOf } from "../../vocabulary/traceparent.ts";
import { parseAuthority, portOf, REDACTED_CREDENTIALS, redact } from "../../vocabulary/url.ts";
import type { Capture, Subscriber } from "./roster.ts";

const LONGEST_URL = rules.url;

export const httpAttributes = {
  start: startAttributes,
  progress: progressAttributes,
  end: endAttributes,
  error: errorAttributes,
};

function startAttributes(operation: HttpFacts, subscriber: Subscriber): Attributes {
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

function originOf({ scheme, authority, hadCredentials, kind }: HttpFacts): string {
  return hadCredentials ? `${scheme}://${REDACTED_CREDENTIALS}${authority}` : joinOrigin(scheme, authority, kind).text;
}

function progressAttributes(operation: HttpFacts, subscriber: Subscriber): Attributes {
  const attributes: Attributes = {
    "operation.id": operation.id,
    "operation.timestamp": operation.timestamp * 1e6,
    "progress.phase": operation.kind === InstrumentKind.HTTP ? "response_headers_sent" : "response_headers_received",
    "http.response.status_code": operation.status,
  };
  addResponseHeaders(attributes, operation, subscriber);
  return attributes;
}

function endAttributes(operation: HttpFacts, subscriber: Subscriber): Attributes {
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

function errorAttributes(operation: HttpFacts): Attributes {
  return addError(outcomeAttributes(operation), operation.failure as string, operation.error);
}

function addError(attributes: Attributes, failure: string, error: unknown): Attributes {
  const stack = errorStack(error);
  attributes["error.type"] = failure;
  attributes["error.message"] = safeMessage(errorMessage(error) || failure);
  if (stack !== "") attributes["error.stack_trace"] = safeStack(stack);
  return Object.defineProperty(attributes, THROWN, { value: describeThrown(error) });
}

function outcomeAttributes(operation: HttpFacts): Attributes {
  const attributes: Attributes = {
    "operation.id": operation.id,
    "operation.timestamp": operation.timestamp * 1e6,
    "operation.duration": toNanoseconds(operation.duration as number),
  };
  if (operation.status !== 0) attributes["http.response.status_code"] = operation.status;
  if (operation.route !== undefined) attributes["http.route"] = operation.route;
  const { caught } = operation;
  if (caught !== undefined)
    Object.defineProperty(attributes, CAUGHT, {
      value: () => addError({} as Attributes, "InternalError", caught.error),
    });
  return attributes;
}

function addTracestate(attributes: Attributes, header: string | undefined): void {
  const tracestate = header === undefined ? null : native.normalizeTracestate(header);
  if (tracestate !== null) attributes["trace.parent.trace_state"] = tracestate;
}

function addResponseHeaders(attributes: Attributes, operation: HttpFacts, subscriber: Subscriber): void {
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

// Operations that libraries report through `telemetry.nativeHooks`. They get the guarantees of the built-in ones: one
// ending for each start, the capture lists, redaction and limits. A library's mistake is logged, never thrown.

import type { Attributes } from "../../index.js";
import { native, rules } from "../native.ts";
import { now, toEpoch, toNanoseconds } from "../operation/clock.ts";
import { toRecord } from "../operation/injection.ts";
import { isKind } from "../operation/kind.ts";
import { Consumer, hooks, listening } from "../operation/listening.ts";
import { redact } from "../operation/url.ts";
import { cut, safeHeader, safeMessage, safeStack } from "./attributes.ts";
import { notify } from "./dispatch.ts";
import { collectInjection } from "./inject.ts";
import { type Roster, rosters, type Subscriber } from "./roster.ts";

interface Reported {
  id: number;
  roster: Roster;
  startedAt: number;
  timestamp: number;
}

const HEADER_KEY = /^http\.(request\.header|response\.(header|trailer))\./i;

const openByKind = Array.from({ length: rules.kinds }, () => new Map<unknown, Reported>());

export function notifyStart(kind: unknown, id: unknown, attributes?: unknown): void {
  if (!isValid("notifyStart", kind, id) || ((listening[kind] as number) & Consumer.Instruments) === 0) return;
  const open = openByKind[kind] as Map<unknown, Reported>;
  if (isTooDeep()) return;
  if (open.has(id)) {
    native.warn("Ignored notifyStart for an id that is already open. Take ids from nextOperationId.");
    return;
  }
  if (open.size >= rules.openReportedOperations) {
    native.warn(`${open.size} reported operations are open, so the oldest are failed. Is a notifyEnd missing?`);
    // A tenth at a time: finding the first entry of a Map is slow after many deletions.
    for (const oldest of [...open.keys()].slice(0, open.size / 10)) {
      notifyError(kind, oldest, { "error.type": "AbortError", "error.message": "The operation never ended" });
    }
  }
  const startedAt = now();
  const reported = {
    id: id as number,
    roster: rosters[kind] as Roster,
    startedAt,
    timestamp: toEpoch(startedAt) * 1e6,
  };
  open.set(id, reported);
  deliver(reported.roster.start, reported, attributes);
}

export function notifyProgress(kind: unknown, id: unknown, attributes?: unknown): void {
  const reported = isValid("notifyProgress", kind, id) && openByKind[kind]?.get(id);
  if (reported && !isTooDeep()) deliver(reported.roster.progress, reported, attributes);
}

export function notifyEnd(kind: unknown, id: unknown, attributes?: unknown): void {
  if (isValid("notifyEnd", kind, id)) finish(kind, id, "end", attributes);
}

export function notifyError(kind: unknown, id: unknown, attributes?: unknown): void {
  if (isValid("notifyError", kind, id)) finish(kind, id, "error", attributes);
}

export function notifyInject(kind: unknown, id: unknown, data?: unknown): Record<string, string> | undefined {
  if (!isValid("notifyInject", kind, id) || isTooDeep()) return undefined;
  const roster = openByKind[kind]?.get(id)?.roster ?? (rosters[kind] as Roster);
  const injection = collectInjection(undefined, roster.injectEither, id as number, data);
  return injection && toRecord(injection);
}

function isValid(method: string, kind: unknown, id: unknown): kind is number {
  if (!isKind(kind)) native.warn(`Ignored ${method}: kind must be an InstrumentKind`);
  else if (!Number.isFinite(id)) native.warn(`Ignored ${method}: id must be a number`);
  else return true;
  return false;
}

function isTooDeep(): boolean {
  if (hooks.depth < rules.hookDepth) return false;
  native.warn(`Ignored an operation that was reported from ${rules.hookDepth} nested hooks`);
  return true;
}

function finish(kind: number, id: unknown, phase: "end" | "error", attributes: unknown): void {
  const reported = openByKind[kind]?.get(id);
  if (reported === undefined) return;
  openByKind[kind]?.delete(id);
  deliver(reported.roster[phase], reported, attributes, toNanoseconds(now() - reported.startedAt));
}

function deliver(subscribers: Subscriber[], reported: Reported, given: unknown, duration?: number): void {
  if (subscribers.length === 0) return;
  const entries = readEntries(given);
  notify(subscribers, reported, (_, subscriber) => {
    const attributes = {} as Attributes;
    for (const [key, value] of entries) {
      if (!HEADER_KEY.test(key)) attributes[key] = Array.isArray(value) ? [...value] : value;
      else if (isCaptured(subscriber, key.toLowerCase())) attributes[key.toLowerCase()] = value;
    }
    attributes["operation.id"] = reported.id;
    attributes["operation.timestamp"] = reported.timestamp;
    if (duration !== undefined) attributes["operation.duration"] ??= duration;
    return attributes;
  });
}

function isCaptured({ requestHeaders, responseHeaders, responseTrailers }: Subscriber, key: string): boolean {
  return [requestHeaders, responseHeaders, responseTrailers].some((list) => list.some((each) => each.key === key));
}

/** The attributes that can be read and have a value, made safe. */
function readEntries(given: unknown): [string, unknown][] {
  const entries: [string, unknown][] = [];
  const attempt = (read: () => void): void => {
    try {
      read();
    } catch {
      native.warn("Left out a reported attribute that could not be read");
    }
  };
  if (typeof given !== "object" || given === null) return entries;
  attempt(() => {
    for (const key of Object.keys(given)) {
      attempt(() => {
        const value = (given as Record<string, unknown>)[key];
        if (value !== undefined && value !== null && key !== "__proto__") entries.push([key, safeValue(key, value)]);
      });
    }
  });
  return entries;
}

function safeValue(key: string, value: unknown): unknown {
  if (HEADER_KEY.test(key)) return safeHeader(Array.isArray(value) ? value.join(", ") : String(value), key);
  if (Array.isArray(value)) return [...value];
  switch (key) {
    case "url.full":
    case "url.query":
      return cut(redact(String(value)), rules.url, key);
    case "error.message":
      return safeMessage(String(value));
    case "error.stack_trace":
      return safeStack(String(value));
    default:
      return value;
  }
}

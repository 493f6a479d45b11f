// The attributes of an operation that a library reports. They get the capture lists, redaction and limits of built-in ones.

import type { Attributes } from "../../../index.js";
import { native, rules } from "../../runtime/addon.ts";
import { toNanoseconds } from "../../runtime/clock.ts";
import type { Facts } from "../../vocabulary/facts.ts";
import { cut, safeHeader, safeMessage, safeStack } from "../../vocabulary/safe-text.ts";
import { redact } from "../../vocabulary/url.ts";
import type { Subscriber } from "./roster.ts";

/** Each phase has the attributes that the library gave with it. */
export interface ReportedFacts extends Facts {
  readonly entries: [key: string, value: unknown][];
}

const HEADER_KEY = /^http\.(request\.header|response\.(header|trailer))\./i;

export const reportedAttributes = { start: describe, progress: describe, end: describe, error: describe };

function describe({ id, timestamp, duration, entries }: ReportedFacts, subscriber: Subscriber): Attributes {
  const attributes = {} as Attributes;
  for (const [key, value] of entries) {
    if (!HEADER_KEY.test(key)) attributes[key] = Array.isArray(value) ? [...value] : value;
    else if (isCaptured(subscriber, key.toLowerCase())) attributes[key.toLowerCase()] = value;
  }
  attributes["operation.id"] = id;
  attributes["operation.timestamp"] = timestamp * 1e6;
  if (duration !== undefined) attributes["operation.duration"] ??= toNanoseconds(duration);
  return attributes;
}

function isCaptured({ requestHeaders, responseHeaders, responseTrailers }: Subscriber, key: string): boolean {
  return [requestHeaders, responseHeaders, responseTrailers].some((list) => list.some((each) => each.key === key));
}

/** The attributes that can be read and have a value, made safe. */
export function readEntries(given: unknown): [string, unknown][] {
  const entries: [string, unknown][] = [];
  const readOrWarn = (read: () => void): void => {
    try {
      read();
    } catch {
      native.warn("Left out a reported attribute that could not be read");
    }
  };
  if (typeof given !== "object" || given === null) return entries;
  readOrWarn(() => {
    for (const key of Object.keys(given)) {
      readOrWarn(() => {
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

// Text from a request or an error, redacted and cut to its limit, and values that are fit for a header.

import { native, rules } from "../runtime/addon.ts";
import { redact } from "./url.ts";

const SHORTEST_SECRET = "?sig=".length;
const PLAIN_VALUE = new RegExp(rules.plainValuePattern);
const LONGEST_VALUE = rules.headerValue;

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

/** What may be sent of a value, or null. `origin` is who a warning blames. */
export function checkedValue(origin: string, name: string, value: unknown): string | null {
  const isPlain = typeof value === "string" && value.length <= LONGEST_VALUE && PLAIN_VALUE.test(value);
  return isPlain ? value : native.checkInjected(origin, name, value);
}

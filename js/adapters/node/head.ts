// Adds headers at the moment that `node:http` serialises a message's head, in `_storeHeader(firstLine, headers)`.
//
// Every way of sending passes through there, `Expect: 100-continue` and raw arrays included. Afterwards `getHeaders()` and
// the caller's objects are as they were.

import type { OutgoingMessage } from "node:http";
import { builtin } from "../../runtime/builtin.ts";
import { probe } from "../../runtime/probe.ts";
import { soon } from "../../runtime/timers.ts";
import { isBun } from "../../runtime/version.ts";
import type { Method } from "../../runtime/wrap.ts";
import { type Injection, injects, toRecord } from "../../vocabulary/injection.ts";

/** A message's own table of [spelling, value] by name, which Node knows by identity. An empty list writes no line. */
type Table = Record<string, [string, unknown] | undefined>;

/** Before Node 22.12, Sentry writes its traceparent from a wrapper of `_storeHeader`, if it sees none. Ours waits here. */
const RESERVE = ":traceparent";

/** Sends the heads of two made-up messages through the functions below. The base class tells no channel of them. */
export const storesHeads = probe("_storeHeader of node:http", "injected headers may show in getHeaders()", () => {
  const { ClientRequest, OutgoingMessage, ServerResponse } = builtin("http");
  const { _storeHeader } = OutgoingMessage.prototype as unknown as { _storeHeader: Method };
  const sides = [
    [storeRequestHead, ClientRequest],
    [storeResponseHead, ServerResponse],
  ] as const;
  return sides.slice(0, isBun ? 1 : 2).every(([store, { prototype }]) => {
    const observed = Object.assign(Object.create(prototype), {
      _storeHeader(this: OutgoingMessage): unknown {
        return store(["a", "ours"], _storeHeader, this, arguments, false);
      },
    });
    const message = Object.setPrototypeOf(new OutgoingMessage().setHeader("a", "own").setHeader("b", "own"), observed);
    Object.assign(message, { method: "GET", path: "/" })._implicitHeader();
    return /^[^\n]+\r\na: ours\r\nb: own\r\n/.test(message._header) && message.getHeader("a") === "own";
  });
});

/** The probe takes 2 ms, so it waits until the application has started, or sends a head. */
export function unlessHeadsAreStored(fallBack: () => void): void {
  soon(() => storesHeads() || fallBack());
}

/** A request's new lines go after the application's, since servers may expect Host first. */
export function storeRequestHead(
  injection: Injection | undefined,
  storeHeader: Method,
  request: OutgoingMessage,
  args: IArguments,
  isWrappedBeneath: boolean,
): unknown {
  if (injection === undefined) return Reflect.apply(storeHeader, request, args);
  const headers: Table | unknown[] = args[1] ?? [];
  if (Array.isArray(headers)) {
    const isPairs = Array.isArray(headers[0]);
    // Node is about to refuse it, and quote it.
    if (!isPairs && headers.length % 2 === 1) return Reflect.apply(storeHeader, request, args);
    const added = isPairs ? Object.entries(toRecord(injection)) : injection;
    return storeHeader.call(request, args[0], [...(without(injection, headers) as unknown[]), ...added], args[2]);
  }
  const replaced: Table[string][] = [];
  for (let i = 0; i < injection.length; i += 2) {
    const name = injection[i] as string;
    const entry: Table[string] = [name, injection[i + 1]];
    replaced.push(headers[name]);
    if (!isWrappedBeneath || name !== "traceparent" || name in headers) headers[name] = entry;
    else
      Object.defineProperty(headers, RESERVE, {
        configurable: true,
        enumerable: true,
        get: () => (name in headers ? [name, []] : entry),
      });
  }
  try {
    return Reflect.apply(storeHeader, request, args);
  } finally {
    if (isWrappedBeneath) delete headers[RESERVE];
    for (let i = 0; i < replaced.length; i++) {
      const name = injection[2 * i] as string;
      if (replaced[i] === undefined) delete headers[name];
      else headers[name] = replaced[i];
    }
  }
}

/** A response's new lines ride on `firstLine`. */
export function storeResponseHead(
  injection: Injection | undefined,
  storeHeader: Method,
  message: OutgoingMessage,
  args: IArguments,
): unknown {
  if (injection === undefined) return Reflect.apply(storeHeader, message, args);
  const headers: unknown = args[1];
  let lines: string = args[0];
  let isSetOnMessage = false;
  for (let i = 0; i < injection.length; i += 2) {
    lines += `${injection[i]}: ${injection[i + 1]}\r\n`;
    isSetOnMessage ||= headers !== null && headers !== undefined && message.hasHeader(injection[i] as string);
  }
  if (!isSetOnMessage) return storeHeader.call(message, lines, without(injection, headers), args[2]);

  const table = headers as Record<string, NonNullable<Table[string]>>;
  const hidden = Object.entries(table).filter(([name]) => injects(injection, name));
  for (const [name, [spelling]] of hidden) table[name] = [spelling, []];
  try {
    return storeHeader.call(message, lines, table, args[2]);
  } finally {
    for (const [name, entry] of hidden) table[name] = entry;
  }
}

/** `headers`, in any form that `writeHead` takes, less those in the injection. It is copied only if it must change. */
export function without(injection: Injection, headers: unknown): unknown {
  if (typeof headers !== "object" || headers === null) return headers;
  if (Array.isArray(headers)) {
    const isPairs = Array.isArray(headers[0]);
    return headers.filter((entry, i) => !injects(injection, isPairs ? entry?.[0] : headers[i - (i % 2)]));
  }
  for (const name in headers) {
    if (injects(injection, name)) {
      return Object.fromEntries(Object.entries(headers).filter(([key]) => !injects(injection, key)));
    }
  }
  return headers;
}

/** The documented way, after which `getHeaders()` shows them. */
export function setHeaders(message: OutgoingMessage, injection: Injection | undefined): void {
  if (injection === undefined) return;
  for (let i = 0; i < injection.length; i += 2) message.setHeader(injection[i] as string, injection[i + 1] as string);
}

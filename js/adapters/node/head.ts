// Adds headers at the moment that `node:http` serialises a message's head, in `_storeHeader(firstLine, headers)`.
//
// Every way of sending passes through there, `Expect: 100-continue` and raw arrays included. The new lines ride on
// `firstLine`, so `getHeaders()` and the caller's objects never change.

import type { OutgoingMessage } from "node:http";
import { type Injection, injects } from "../../operation/injection.ts";
import type { Method } from "../wrap.ts";

export function storeHeadWith(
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

  // `headers` is the message's own table of [name, value], which Node knows by identity. An empty list writes no line.
  const table = headers as Record<string, [string, unknown]>;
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

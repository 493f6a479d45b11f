// The headers that `node:http2` and `writeHead` take: an object, or a list of name, value, name, value.

import { type Injection, injects } from "../../vocabulary/injection.ts";

/** A copy of `headers` with the injection in it. Symbols are kept, because one of them names the sensitive headers. */
export function withInjection(headers: object | null | undefined, injection: Injection): object {
  if (Array.isArray(headers)) {
    const list = [...headers.filter((_, i) => !injects(injection, headers[i - (i % 2)])), ...injection];
    for (const key of Object.getOwnPropertySymbols(headers)) Reflect.set(list, key, Reflect.get(headers, key));
    return list;
  }
  const copy: Record<string, unknown> = { ...headers };
  for (const name in copy) if (injects(injection, name)) delete copy[name];
  for (let i = 0; i < injection.length; i += 2) copy[injection[i] as string] = injection[i + 1];
  return copy;
}

// Where a runtime has no trailers, and what is said about it.

import { invalid } from "../../runtime/invalid.ts";
import { isBun, isBunSince } from "../../runtime/version.ts";

export const hasHttp1Trailers: boolean = !isBun || isBunSince("1.4.0");

export const NO_HTTP1_TRAILERS = "Bun 1.3 has no HTTP/1.1 trailers, so they are dropped. Use HTTP/2, or Bun 1.4";

/** The error for an argument that is none of those `expected`. */
export function unsupported(name: string, value: unknown, expected: string): TypeError {
  const isFetch = /^\[object (Request|Response|ReadableStream)\]$/.test(Object.prototype.toString.call(value));
  const why = isFetch ? ": the fetch API and Bun.serve have no trailers" : "";
  return invalid(`${name} must be ${expected}${why}`);
}

// Where a call went, and where its response sends it next. Only redirects need these, so they use the URL parser.

import type { HttpFacts } from "./facts.ts";

export function urlOf(operation: HttpFacts): URL | undefined {
  const text = `${operation.scheme}://${operation.destination()}${operation.target}`;
  return URL.canParse(text) ? new URL(text) : undefined;
}

/** Some clients follow any 3xx that has a Location. */
export function redirectOf(operation: HttpFacts): URL | undefined {
  const location = operation.status >= 300 && operation.status < 400 ? operation.responseHeader("location") : undefined;
  const from = location === undefined ? undefined : urlOf(operation)?.href;
  return from !== undefined && URL.canParse(location as string, from) ? new URL(location as string, from) : undefined;
}

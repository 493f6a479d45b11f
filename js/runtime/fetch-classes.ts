// Bun's own Request and Response. Libraries replace the globals, as `@hono/node-server` does with subclasses that only
// imitate them, and so does tracehook.

import { isBun } from "./version.ts";

/** On Node, reading the global would load undici. */
function own<Name extends "Request" | "Response">(name: Name): (typeof globalThis)[Name] {
  let found = isBun ? globalThis[name] : undefined;
  while (found && Object.getPrototypeOf(found) !== Function.prototype) found = Object.getPrototypeOf(found);
  return found as (typeof globalThis)[Name];
}

export const Request = own("Request");
export type Request = globalThis.Request;
export const Response = own("Response");
export type Response = globalThis.Response;

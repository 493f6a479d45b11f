// Bun 1.3's `node:http` is a separate implementation that announces less than Node's. These read what it keeps to itself.

import type { ClientRequest } from "node:http";
import { hidden } from "./symbols.ts";

/** A request gets its AbortController just before its headers are read for sending, and its fetch just after. */
export function isLaunching(request: ClientRequest): boolean {
  return Boolean(hidden(request, "kAbortController")) && !hidden(request, "fetchRequest");
}

export function abortReason(request: ClientRequest): unknown {
  return (hidden(request, "signal") as AbortSignal | undefined)?.reason;
}

export function isClosed(socket: object): boolean {
  return hidden(socket, "handle") === null;
}

// What `Bun.serve` tells beyond Bun's manual.

import { reportChanged } from "../probe.ts";
import { noteInUse } from "./bun-imports.ts";

/** Bun's own `node:http` passes its options to `Bun.serve`. If they go unrecognised, they have no handler to wrap. */
export function isNodeServer(options: object): boolean {
  const isNodes = "onNodeHTTPRequest" in options;
  if (isNodes) noteInUse("http", ...(Reflect.get(options, "tls") ? ["https"] : []));
  return isNodes;
}

let forgetsPeers = true;

/** Bun forgets a request's peer when the response is complete. For some bodies there is no other sign. */
export function isStillSending(server: Bun.Server<unknown> | undefined, request: Request): boolean {
  if (!forgetsPeers || !server?.requestIP(request)) return false;
  forgetsPeers = server.pendingRequests > 0;
  if (!forgetsPeers) reportChanged("server.requestIP", "the span of a file ends as soon as Bun has taken it");
  return forgetsPeers;
}

/** Whether an error is Bun's for a body over `maxRequestBodySize`. If its words change, that counts as an abort. */
export function isTooLarge(message: string): boolean {
  return message === "Request body exceeded maxRequestBodySize";
}

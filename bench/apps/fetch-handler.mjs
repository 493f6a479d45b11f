// A workload as a handler that returns a Response.

import { respond } from "./workloads.mjs";

export function handler() {
  const body = respond();
  return typeof body === "string" ? new Response(body) : body.then((text) => new Response(text));
}

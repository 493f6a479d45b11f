// Calls that carry another tool's telemetry to its back end. They get no span, and no header of ours.

import { neighbour } from "./api-global.ts";
import { isExporting } from "./context.ts";
import type { HttpFacts } from "./facts.ts";

/** Sentry 11 marks its own only in a context that it keeps to itself. */
export function isUpload(call: HttpFacts): boolean {
  return call.target.includes("sentry_key=") || (neighbour.hasRegistry && isExporting());
}

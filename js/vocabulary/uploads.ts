// Calls that carry another tool's telemetry to its back end. They get no span, and no header of ours.

import { hasSentry } from "../runtime/internals/sentry.ts";
import { neighbour } from "./api-global.ts";
import { isExporting } from "./context.ts";
import type { HttpFacts } from "./facts.ts";

const SENTRY_UPLOAD = /^[^?]*\/api\/\d+\/envelope\/\?(?:[^#]*&)?sentry_key=/;

export function isUpload(call: HttpFacts): boolean {
  return isSentrys(call) || (neighbour.hasRegistry && isExporting());
}

/** Sentry 11 marks its own only in a context that it keeps to itself. A query may be a remote caller's, and proves nothing. */
function isSentrys({ method, target }: HttpFacts): boolean {
  return method === "POST" && hasSentry() && SENTRY_UPLOAD.test(target);
}

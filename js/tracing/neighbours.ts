// What other telemetry in the process has already done to a call. Its headers go out as they would without us.

import { application } from "../adapters/realm.ts";
import { type Context, isExporting } from "../context/context.ts";
import type { Operation } from "../operation/operation.ts";
import { readTraceparent, traceIdOf, word } from "../operation/traceparent.ts";
import { neighbour, otherProvider } from "../otel/global.ts";

/** Whether a call carries another tool's telemetry to its back end. Sentry 11 marks those only in a context of its own. */
export function isUpload(operation: Operation): boolean {
  return operation.target.includes("sentry_key=") || (neighbour.hasRegistry && isExporting());
}

/** Whether another tracer has put its own span in a call's headers. `fields` are those that we would write. */
export function isPropagated(operation: Operation, { server }: Context, fields: string[]): boolean {
  const traceparent = operation.requestHeader("traceparent");
  if (traceparent === undefined) {
    const isWritten = (name: string): boolean => name !== "baggage" && operation.requestHeader(name) !== undefined;
    return otherProvider() !== undefined && fields.some(isWritten);
  }
  // A proxy copies the headers that it received.
  const isCopied = readTraceparent(traceparent) < 0 || (word(4) === server?.parent0 && word(5) === server.parent1);
  if (isCopied) return false;
  return (
    otherProvider() !== undefined ||
    operation.requestHeader("sentry-trace")?.startsWith(traceIdOf(traceparent)) === true
  );
}

/** Sentry passes on its own members of the baggage, and takes any that it finds on a call for its own work. */
export function withoutSentrys(baggage: string): string {
  if (!baggage.includes("sentry-") || !("__SENTRY__" in application.global)) return baggage;
  return baggage
    .split(",")
    .filter((member) => !member.trimStart().startsWith("sentry-"))
    .join(",");
}

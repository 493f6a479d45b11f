// What other telemetry in the process has already done to a call. Its headers go out as they would without us.

import { hasSentry } from "../../runtime/internals/sentry.ts";
import { activeInApi, neighbour, otherProvider } from "../../vocabulary/api-global.ts";
import type { ApiBaggage } from "../../vocabulary/api-types.ts";
import { BAGGAGE, type Context, SPAN } from "../../vocabulary/context.ts";
import type { HttpFacts } from "../../vocabulary/facts.ts";
import { readTraceparent, traceIdOf, word } from "../../vocabulary/traceparent.ts";

/** Whether another tracer has put its own span in a call's headers. `fields` are those that we would write. */
export function isPropagated(operation: HttpFacts, { server }: Context, fields: string[]): boolean {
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

/** Where another tracer follows the request, the application adds and deletes baggage in that one's context. */
export function baggageFor(context: Context): ApiBaggage | undefined {
  const theirs = neighbour.hasRegistry ? activeInApi() : undefined;
  return theirs?.getValue(SPAN) ? (theirs.getValue(BAGGAGE) as ApiBaggage | undefined) : context.baggage;
}

/** Sentry passes on its own members of the baggage, and takes any that it finds on a call for its own work. */
export function withoutSentrys(baggage: string): string {
  if (!baggage.includes("sentry-") || !hasSentry()) return baggage;
  return baggage
    .split(",")
    .filter((member) => !member.trimStart().startsWith("sentry-"))
    .join(",");
}

// `ignoreIncoming` and `ignoreOutgoing`.

import type { RequestFilter, RequestSummary } from "../../../index.js";
import { native } from "../../runtime/addon.ts";
import { invalid } from "../../runtime/invalid.ts";
import { isOfClass } from "../../runtime/realm.ts";
import { destinationTest } from "../../vocabulary/destinations.ts";
import type { HttpFacts } from "../../vocabulary/facts.ts";
import { hooks } from "../../vocabulary/listening.ts";
import { pathOf } from "../../vocabulary/url.ts";
import type { Filter } from "./session.ts";

export function incomingFilter(given: unknown): Filter | undefined {
  return compile(
    "ignoreIncoming",
    given,
    (operation) => pathOf(operation.target),
    (path) => {
      if (!path.startsWith("/")) throw invalid(`tracing.start: ignoreIncoming: ${JSON.stringify(path)} is not a path`);
      if (path.endsWith("*")) return (operation) => operation.target.startsWith(path.slice(0, -1));
      return (operation) => operation.target.startsWith(path) && pathOf(operation.target) === path;
    },
  );
}

export function outgoingFilter(given: unknown): Filter | undefined {
  return compile("ignoreOutgoing", given, bareUrlOf, (text) =>
    /^https?:\/\//.test(text)
      ? (operation) => bareUrlOf(operation).startsWith(text)
      : destinationTest(native.compileHosts("tracing.start: ignoreOutgoing", [text])),
  );
}

function bareUrlOf(operation: HttpFacts): string {
  return `${operation.scheme}://${operation.authority}${pathOf(operation.target)}`;
}

function compile(
  option: string,
  given: unknown,
  subject: (operation: HttpFacts) => string,
  fromText: (text: string) => Filter,
): Filter | undefined {
  if (given === undefined || given === null) return undefined;
  const filters = [given as RequestFilter].flat().map((rule): Filter => {
    if (typeof rule === "string") return fromText(rule);
    // `search` does not keep the position that `test` keeps for a global expression.
    if (isOfClass(rule, "RegExp")) return (operation) => subject(operation).search(rule) >= 0;
    if (typeof rule === "function") return (operation) => ask(option, rule, operation);
    throw invalid(`tracing.start: ${option}: must be a string, a RegExp, a function or an array of them`);
  });
  return (operation) => filters.some((filter) => filter(operation));
}

/** A function that throws ignores nothing. */
function ask(option: string, rule: (request: RequestSummary) => unknown, operation: HttpFacts): boolean {
  const failed = (error: unknown): void => native.reportHookError(option, error);
  hooks.depth++;
  try {
    const answer = rule({
      method: operation.method,
      host: operation.authority,
      path: pathOf(operation.target),
      url: bareUrlOf(operation),
    });
    if (!isOfClass(answer, "Promise")) return Boolean(answer);
    answer.catch(failed);
    native.warn(`Ignored the result of ${option}: it must not be a promise`);
  } catch (error) {
    failed(error);
  } finally {
    hooks.depth--;
  }
  return false;
}

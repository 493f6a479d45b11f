// What the application and the command must agree on about a route's rule.

import type { CompiledRule } from "../../runtime/addon.ts";

/** A test of whether a route's rule applies to a request. */
export function coversRoute({
  method: wanted,
  pathPattern,
}: CompiledRule): (method: string, target: string) => boolean {
  const pattern = new RegExp(pathPattern ?? "");
  return (method, target) => (wanted === undefined || wanted === method) && pattern.test(target);
}

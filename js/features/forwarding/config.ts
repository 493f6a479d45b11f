// What the application and the command must agree on about tracehook.toml.

import type { CompiledRule } from "../../runtime/addon.ts";

export function findConfig(): { path: string; isNamed: boolean } {
  const named = process.env.TRACEHOOK_CONFIG?.trim();
  return { path: named || "tracehook.toml", isNamed: Boolean(named) };
}

/** A test of whether a route's rule applies to a request. */
export function coversRoute({
  method: wanted,
  pathPattern,
}: CompiledRule): (method: string, target: string) => boolean {
  const pattern = new RegExp(pathPattern ?? "");
  return (method, target) => (wanted === undefined || wanted === method) && pattern.test(target);
}

// Where tracehook.toml is, and its forwarding rules.

import { type CompiledRule, native } from "./addon.ts";

export function findConfig(variables: Record<string, string | undefined> = process.env): {
  path: string;
  isNamed: boolean;
} {
  const named = variables.TRACEHOOK_CONFIG?.trim();
  return { path: named || "tracehook.toml", isNamed: Boolean(named) };
}

/** Null if there is no file. It throws for a file that cannot be used, or that is named and missing. */
export function readFileRules(): CompiledRule[] | null {
  const { path, isNamed } = findConfig();
  const rules = native.readRules(path);
  if (rules === null && isNamed) throw new Error(`${path}: TRACEHOOK_CONFIG names a file that does not exist`);
  return rules;
}

// Bun makes each property of `Bun` when it is first read, and `Bun.sql` takes a third of our start-up to make. The engine's
// description of the object lists those that exist, and makes none.

import { probe } from "../probe.ts";

function describe(): string {
  const jsc = process.getBuiltinModule("bun:jsc") as Record<"jscDescribe" | "describe", (value: unknown) => string>;
  return (jsc.jscDescribe ?? jsc.describe)(Bun);
}

const lists = (description: string, name: string): boolean => new RegExp(`[{ ]${name}:\\d`).test(description);

const isListed = probe(
  "jscDescribe of Bun",
  "tracehook loads Bun.sql itself, and starts slower",
  () => Bun.serve !== undefined && lists(describe(), "serve"),
);

/** Whether any of these properties has been read. Where that cannot be seen, they all may have been. */
export function mayBeMade(...names: string[]): boolean {
  const description = isListed() ? describe() : undefined;
  return description === undefined || names.some((name) => lists(description, name));
}

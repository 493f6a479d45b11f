// The way to the loggers, which are a part that loads with the first of them.

import { attempt } from "../../runtime/fault.ts";

type Part = typeof import("./part.ts");

let part: Part | false | undefined;

/** Nothing if the part cannot be read, which is logged once. */
export function loggers(): Part | undefined {
  part ??= attempt((): Part => require("./part.ts")) ?? false;
  return part || undefined;
}

// The kinds of operation, numbered as in src/instruments/kind.rs.

import { rules } from "../runtime/addon.ts";

export enum InstrumentKind {
  Custom = 0,
  HTTP = 1,
  Fetch = 2,
  SQL = 3,
  Redis = 4,
  S3 = 5,
}

const KINDS = rules.kinds;

export function isKind(value: unknown): value is InstrumentKind {
  return typeof value === "number" && value >>> 0 === value && value < KINDS;
}

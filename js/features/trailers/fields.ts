// Trailer fields on their way to the policy in Rust, and back.

import type { TrailerFields } from "../../../index.js";
import { native } from "../../runtime/addon.ts";

export type Entry = [name: string, value: unknown];

export interface Policy {
  stripsForbidden: boolean;
  /** Fields that would break the message are dropped too. */
  isOutgoing?: boolean;
  maxSize?: number;
}

/** The entries of a list of name, value, name, value, with lower-case names. */
export function entriesOf(list: unknown[]): Entry[] {
  return list.flatMap((name, i): Entry[] => (i % 2 === 0 ? [[String(name).toLowerCase(), list[i + 1]]] : []));
}

/** The entries that the policy keeps. A name that repeats gets an array, and `undefined` stands for no field. */
export function screen(entries: Entry[], policy: Policy): TrailerFields {
  const names: string[] = [];
  const values: unknown[] = [];
  for (const [name, given] of entries) {
    for (const value of [given].flat()) {
      if (value === undefined) continue;
      names.push(name);
      values.push(typeof value === "number" ? String(value) : value);
    }
  }
  if (names.length === 0) return {};
  const { stripsForbidden, isOutgoing = false, maxSize = Number.POSITIVE_INFINITY } = policy;
  const fields = new Map<string, string | string[]>();
  native.screenTrailers(names, values, stripsForbidden, isOutgoing, maxSize).forEach((value, i) => {
    if (value === null) return;
    const earlier = fields.get(names[i] as string);
    fields.set(names[i] as string, earlier === undefined ? value : [earlier, value].flat());
  });
  return Object.fromEntries(fields);
}

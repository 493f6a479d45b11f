// Attribute values and times, as applications give them. Each is copied into a plain form at once, so that writing a
// record runs no application code and later changes to the original do not show.

import { layout } from "../../runtime/addon.ts";
import type { Value } from "../../runtime/batch.ts";
import { now, toEpoch } from "../../runtime/clock.ts";
import { isOfClass } from "../../runtime/realm.ts";

/** An array that grows from nothing is copied three times on the way to ten attributes. */
const INITIAL_ENTRIES = 24;

export class AttributeList {
  /** Key, value, key, value, with no key twice, up to `length`. */
  readonly entries = new Array<Value>(INITIAL_ENTRIES);
  length = 0;
  dropped = 0;

  /** Only the first `searched` entries can already have the key. */
  set(key: unknown, given: unknown, limit: number, searched: number = this.length): void {
    if (typeof key !== "string" || key === "") return;
    const isPlain = typeof given === "string" || typeof given === "number" || typeof given === "boolean";
    const value = isPlain ? given : snapshot(given);
    if (value === undefined) return;
    const { entries, length } = this;
    for (let i = 0; i < searched; i += 2) {
      if (entries[i] === key) {
        entries[i + 1] = value;
        return;
      }
    }
    if (length < 2 * limit) {
      entries[length] = key;
      entries[length + 1] = value;
      this.length = length + 2;
    } else {
      this.dropped++;
    }
  }

  has(key: string): boolean {
    return this.entries.some((entry, index) => index % 2 === 0 && entry === key);
  }

  setAll(given: unknown, limit: number): this {
    if (typeof given !== "object" || given === null) return this;
    try {
      const searched = this.length;
      for (const key in given) {
        // biome-ignore lint/suspicious/noPrototypeBuiltins: inside `for…in`, engines answer this form without a lookup
        if (Object.prototype.hasOwnProperty.call(given, key))
          this.set(key, given[key as keyof object], limit, searched);
      }
    } catch {
      // A getter threw. What was read before it stays.
    }
    return this;
  }
}

/** A copy that is bounded in depth and size. A cycle, or a part beyond a limit, becomes null. */
export function snapshot(given: unknown): Value | undefined {
  let budget = layout.attributeItems;
  const ancestors: unknown[] = [];
  const copy = (value: unknown): Value | undefined => {
    if (typeof value === "function" || typeof value === "symbol") return undefined;
    if (typeof value !== "object" || value === null) return value as Value | undefined;
    if (value instanceof Uint8Array) return new Uint8Array(value);
    if (isOfClass(value, "Date")) return value.toISOString();
    if (ancestors.length >= layout.attributeDepth || ancestors.includes(value)) return null;
    ancestors.push(value);
    const result = Array.isArray(value) ? copyList(value) : copyMap(value as Record<string, unknown>);
    ancestors.pop();
    return result;
  };
  const copyList = (items: unknown[]): Value[] => {
    const list: Value[] = [];
    for (let i = 0; i < items.length && budget-- > 0; i++) list.push(copy(items[i]) ?? null);
    return list;
  };
  const copyMap = (record: Record<string, unknown>): Map<string, Value> => {
    const map = new Map<string, Value>();
    for (const key of budget > 0 ? Object.keys(record) : []) {
      if (budget-- <= 0) break;
      const value = copy(record[key]);
      if (value !== undefined) map.set(key, value);
    }
    return map;
  };
  try {
    return copy(given);
  } catch {
    return undefined;
  }
}

/** A Date, [seconds, nanoseconds], or milliseconds of either clock, as milliseconds since the epoch. */
export function readTime(time: unknown): number | undefined {
  if (time === undefined) return undefined;
  let milliseconds = Number.NaN;
  try {
    if (typeof time === "number") milliseconds = time <= now() + 1000 ? toEpoch(time) : time;
    else if (Array.isArray(time)) milliseconds = time[0] * 1e3 + time[1] / 1e6;
    else if (isOfClass(time, "Date")) milliseconds = time.getTime();
  } catch {
    // Not a time after all.
  }
  return Number.isFinite(milliseconds) ? milliseconds : undefined;
}

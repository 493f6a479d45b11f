// Recognises attributes that have been seen before, without building anything.
//
// Each key and value is one step down a tree. The same attributes in another order end elsewhere, and Rust puts them together.

import type { Entries, Value } from "../../runtime/batch.ts";
import { snapshot } from "../tracing/values.ts";

/** The value of the step that begins an array. Its items follow, with an empty key. */
const LIST = Symbol("list");

const FEW = 8;

type Step = Value | typeof LIST;

/** The attributes on the way from the root to here. */
export class AttributeSet {
  /** What Rust knows it by, while `generation` is its metric's. */
  slot = 0;
  generation = 0;
  private readonly parent: AttributeSet | undefined;
  private readonly key: string;
  private readonly value: Step;
  /** Nearly always, one key follows. */
  private usualKey: string | undefined = undefined;
  private usual: Map<unknown, AttributeSet> | undefined = undefined;
  /** The first few steps of `usual`. Looking through them is quicker than a map. */
  private readonly first: AttributeSet[] = [];
  private others: Map<string, Map<unknown, AttributeSet>> | undefined = undefined;

  constructor(parent?: AttributeSet, key = "", value: Step = null) {
    this.parent = parent;
    this.key = key;
    this.value = value;
  }

  /** The set for `given`, from the root. Each value is read once. */
  find(given: unknown): AttributeSet {
    let set: AttributeSet = this;
    if (typeof given !== "object" || given === null) return set;
    try {
      for (const key in given) {
        // biome-ignore lint/suspicious/noPrototypeBuiltins: inside `for…in`, engines answer this form without a lookup
        if (!Object.prototype.hasOwnProperty.call(given, key) || key === "") continue;
        const value: unknown = given[key as keyof object];
        if (typeof value === "object" && Array.isArray(value)) {
          set = set.step(key, LIST);
          for (let i = 0; i < value.length; i++) set = set.with("", value[i] ?? null);
        } else {
          set = set.with(key, value);
        }
      }
    } catch {
      // A getter threw. What was read before it stays.
    }
    return set;
  }

  describe(): Entries {
    const [entries, items]: [Value[], Value[]] = [[], []];
    for (let set: AttributeSet = this; set.parent !== undefined; set = set.parent) {
      if (set.key === "") items.push(set.value as Value);
      else entries.push(set.key, set.value === LIST ? items.splice(0).reverse() : set.value);
    }
    return { entries, length: entries.length, dropped: 0 };
  }

  private with(key: string, value: unknown): AttributeSet {
    if (typeof value === "string" || typeof value === "number" || typeof value === "boolean" || value === null)
      return this.step(key, value);
    const copy = value === undefined ? undefined : snapshot(value);
    if (copy === undefined) return this;
    // An object may have changed by the next time, so nothing leads to this step.
    return typeof copy === "object" ? new AttributeSet(this, key, copy) : this.step(key, copy);
  }

  private step(key: string, value: Step): AttributeSet {
    if (key === this.usualKey) {
      const { first } = this;
      for (let i = 0; i < first.length; i++)
        if ((first[i] as AttributeSet).value === value) return first[i] as AttributeSet;
    }
    return this.search(key, value);
  }

  private search(key: string, value: Step): AttributeSet {
    const values = key === this.usualKey ? (this.usual as Map<unknown, AttributeSet>) : this.valuesOf(key);
    let next = values.get(value);
    if (next === undefined) {
      next = new AttributeSet(this, key, value);
      values.set(value, next);
      if (values === this.usual && values.size <= FEW) this.first.push(next);
    }
    return next;
  }

  private valuesOf(key: string): Map<unknown, AttributeSet> {
    const values = this.others?.get(key) ?? new Map();
    if (this.usual === undefined) [this.usualKey, this.usual] = [key, values];
    else if (values.size === 0) this.others = (this.others ?? new Map()).set(key, values);
    return values;
  }
}

// Copies of what the application logs, made without running its getters, traps or methods: the logger has run those.
// A copy holds no more than the console prints, so it is as shallow, and an object that prints itself is only named.

import { builtin } from "../../runtime/builtin.ts";

const DEEPEST = 2;
const MOST_ITEMS = 100;
const MOST_KEYS = 1000;
const INSPECT = Symbol.for("nodejs.util.inspect.custom");

const { inspect, types } = builtin("util");
const getStack = Object.getOwnPropertyDescriptor(new Error(), "stack")?.get;

/** Stands for what is not copied, and prints as its text. */
class Label {
  readonly #text: string;

  constructor(text: string) {
    this.#text = text;
  }

  toString(): string {
    return this.#text;
  }

  [INSPECT](): string {
    return this.#text;
  }
}

function describe(owner: object, key: PropertyKey): PropertyDescriptor | undefined {
  for (let layer = owner; layer !== null && !types.isProxy(layer); layer = Object.getPrototypeOf(layer)) {
    const found = Object.getOwnPropertyDescriptor(layer, key);
    if (found !== undefined) return found;
  }
  return undefined;
}

/** A property, unless a getter gives it. */
export function dataOf(owner: unknown, key: PropertyKey): unknown {
  return Object(owner) === owner ? describe(owner as object, key)?.value : undefined;
}

function textOf(owner: unknown, key: string): string {
  const value = dataOf(owner, key);
  return typeof value === "string" ? value : "";
}

function classOf(value: object): string {
  return textOf(dataOf(value, "constructor"), "name") || "Object";
}

export interface Failure {
  type: string;
  message: string;
  stack: string;
}

export function failureOf(value: unknown): Failure | undefined {
  const isDom =
    Object(value) === value && !types.isProxy(value) && Object.getPrototypeOf(value) === DOMException.prototype;
  if (!isDom && (!types.isNativeError(value) || describe(value, INSPECT))) return undefined;
  const error = value as Error;
  // The engine's own getters run none of the application's code.
  const stack = getStack && describe(error, "stack")?.get === getStack ? error.stack : dataOf(error, "stack");
  const [name, message] = isDom ? [error.name, error.message] : [textOf(error, "name"), textOf(error, "message")];
  return {
    type: /^(error)?$/i.test(name) ? classOf(error) : name,
    message,
    stack: typeof stack === "string" ? stack : "",
  };
}

/** A copy is for `util.format` to inspect, or to turn into JSON, or else for attributes, in which a label is a string. */
type Purpose = "inspection" | "json" | "attributes";

export class Copier {
  private readonly purpose: Purpose;
  private readonly deepest = Math.min(DEEPEST, inspect.defaultOptions?.depth ?? DEEPEST);
  private readonly ancestors: object[] = [];
  private budget = 10_000;

  constructor(purpose: Purpose) {
    this.purpose = purpose;
  }

  private label(text: string): unknown {
    return this.purpose === "inspection" ? new Label(text) : text;
  }

  name(value: object): unknown {
    return this.label(`[${types.isProxy(value) ? "Proxy" : classOf(value)}]`);
  }

  copy(value: unknown): unknown {
    if (Object(value) !== value) return value;
    const given = value as object;
    if (types.isProxy(given)) return this.name(given);
    if (typeof given === "function") return this.label(`[Function: ${textOf(given, "name") || "(anonymous)"}]`);
    if (types.isDate(given)) return new Date(Date.prototype.getTime.call(given));
    // JSON shows nothing of an error or a collection, and what an object says in its place is not known.
    const isHidden =
      describe(given, "toJSON") || types.isNativeError(given) || types.isMap(given) || types.isSet(given);
    if (this.purpose === "json" && (isHidden || failureOf(given))) return this.name(given);
    const failure = failureOf(given);
    if (failure !== undefined) return this.label([failure.type, failure.message].filter(Boolean).join(": "));
    if (types.isRegExp(given)) return this.label(String(new RegExp(given)));
    if (this.ancestors.includes(given)) return this.label("[Circular]");
    const isOpaque =
      describe(given, INSPECT) !== undefined || ArrayBuffer.isView(given) || types.isBoxedPrimitive(given);
    if (isOpaque || this.ancestors.length > this.deepest || this.budget <= 0) return this.name(given);
    this.ancestors.push(given);
    const result = this.contents(given);
    this.ancestors.pop();
    return result;
  }

  private contents(given: object): unknown {
    if (Array.isArray(given)) {
      const items = Array.from({ length: Math.min(given.length, MOST_ITEMS) }, (_, index) =>
        this.property(given, index),
      );
      return given.length > MOST_ITEMS ? [...items, this.label(`... ${given.length - MOST_ITEMS} more`)] : items;
    }
    if (types.isMap(given) || types.isSet(given)) {
      const pairs: [unknown, unknown][] = [];
      for (const [key, item] of Reflect.apply((types.isMap(given) ? Map : Set).prototype.entries, given, [])) {
        if (pairs.push([this.copy(key), this.copy(item)]) >= MOST_ITEMS) break;
      }
      this.budget -= pairs.length;
      const items = types.isMap(given) ? pairs : pairs.map(([item]) => item);
      return this.purpose === "inspection" ? (types.isMap(given) ? new Map(pairs) : new Set(items)) : items;
    }
    const keys = Object.keys(given).slice(0, MOST_KEYS);
    const fields = Object.fromEntries(keys.map((key) => [key, this.property(given, key)]));
    const name = classOf(given);
    return this.purpose === "inspection" && name !== "Object"
      ? Object.setPrototypeOf(fields, { [name]: class {} }[name]?.prototype ?? null)
      : fields;
  }

  private property(owner: object, key: PropertyKey): unknown {
    this.budget--;
    const found = Object.getOwnPropertyDescriptor(owner, key);
    return found === undefined || "value" in found ? this.copy(found?.value) : this.label("[Getter]");
  }
}

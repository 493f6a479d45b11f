// Turns what an application holds into plain data that two processes can compare.

import { createHash } from "node:crypto";

const LONGEST_BYTES = 256;

export function portray(value, depth = 0) {
  if (typeof value === "function") return `function ${value.name}/${value.length}`;
  if (value === undefined || ["symbol", "bigint"].includes(typeof value)) return `(${String(value)})`;
  if (typeof value !== "object" || value === null) return value;
  if (depth > 6) return "(deep)";
  const inner = (each) => portray(each, depth + 1);
  if (value instanceof Error) {
    const { name, message, code, cause } = value;
    return { class: value.constructor.name, name, message, code, cause: inner(cause), keys: Object.keys(value) };
  }
  if (value instanceof ArrayBuffer) return inner(new Uint8Array(value));
  if (value instanceof Uint8Array) {
    return value.length > LONGEST_BYTES
      ? `${value.length} bytes, ${createHash("sha1").update(value).digest("hex")}`
      : Buffer.from(value).toString("latin1");
  }
  if (Symbol.iterator in value) return Array.from(value, inner);
  return Object.fromEntries(Object.entries(value).map(([key, each]) => [key, inner(each)]));
}

function eventsOf(object) {
  try {
    return object.eventNames?.();
  } catch {
    // Bun 1.3 throws for a ServerResponse that has had no listener.
    return [];
  }
}

/** An object's class, own keys and listeners. */
export function shape(object) {
  return {
    class: object.constructor?.name,
    keys: Reflect.ownKeys(object).map(String),
    listeners: eventsOf(object)?.map((event) => `${String(event)} x${object.listenerCount(event)}`),
  };
}

/** What `action` returned, threw or rejected with. Throwing and rejecting are told apart. */
export async function outcome(action) {
  let result;
  try {
    result = action();
  } catch (threw) {
    return { threw };
  }
  return Promise.resolve(result).then(
    (value) => ({ value }),
    (rejected) => ({ rejected }),
  );
}

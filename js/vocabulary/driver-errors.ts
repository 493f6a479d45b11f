// A server repeats values in its messages. So a driver's error is recorded without them, on the call's span and wherever it
// is thrown on to. Rust has the rules, in src/databases/message.rs.

import { native, rules } from "../runtime/addon.ts";
import { builtin } from "../runtime/builtin.ts";
import { attempt } from "../runtime/fault.ts";
import { conceal } from "./concealment.ts";
import type { DatabaseFacts } from "./facts.ts";
import { errorText, plainMessage } from "./thrown.ts";

/** The fields in which PostgreSQL's errors name things, as each driver spells them. */
const NAMING_FIELDS = ["schema", "table", "column", "constraint", "dataType", "data_type"].flatMap((field) => [
  field,
  `${field}_name`,
]);
const DEEPEST_VALUE = 4;

export function concealValues(error: object, { system, namespace, text, values }: DatabaseFacts): void {
  const original = plainMessage(error);
  const safe = attempt(() => {
    const names = [namespace, ...NAMING_FIELDS.map((field) => errorText(error, field))].filter(Boolean);
    const texts = readValues(values);
    // What is too long to search may hold any word of the message.
    if (texts === undefined || text.length > rules.statement) return "";
    return native.sanitizeMessage(original.toWellFormed(), system, text.toWellFormed(), names, texts);
  });
  conceal(error, original, safe ?? "");
}

/** The text of every value, or nothing if there is too much. No getter runs. */
function readValues(values: unknown): string[] | undefined {
  const texts: string[] = [];
  let room = rules.statement;
  const add = (value: unknown, depth: number): void => {
    if (room < 0 || value === undefined || value === null || typeof value === "function") return;
    if (typeof value !== "object" || value instanceof Uint8Array) {
      const text =
        typeof value === "object" ? Buffer.from((value as Uint8Array).subarray(0, room + 1)).toString() : String(value);
      room -= text.length + 1;
      texts.push(text.toWellFormed());
    } else if (depth < DEEPEST_VALUE && !builtin("util/types").isProxy(value)) {
      for (const key of Object.keys(value)) add(Object.getOwnPropertyDescriptor(value, key)?.value, depth + 1);
    }
  };
  add(values, 0);
  return room < 0 ? undefined : texts;
}

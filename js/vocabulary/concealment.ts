// What may be recorded of an error. A message can quote a query's values or a request's body, and it travels: into a stack,
// into the error that wraps it, into a log. So each is noted where it arises, or known by its form, and replaced everywhere.

import { errorClass, errorCode, errorText, plainMessage, readProperty } from "./thrown.ts";

const DRIZZLE = "Failed query: ";
const DEEPEST_CAUSE = 4;
const MOST_KEPT_MESSAGES = 256;
const LONGEST_KEPT_MESSAGE = 1024;
const NOT_JSON = "The text is not valid JSON";
const REST_OF_MESSAGE = /[\s\S]*?(?=\n {4}at |$)/;
/** The messages that `withoutInput` and `findConcealed` know by their form, as they stand in a longer text. Each takes linear time. */
const QUOTING_FORMS: [RegExp, string][] = [
  [/Unexpected token '[\s\S]{1,2}', [\s\S]{1,100}? is not valid JSON|JSON Parse error: [^"'\n]{0,40}["'].*/g, NOT_JSON],
  [/\{\s*"type": ?"validation",\s*"on": ?"(\w+)"[\s\S]*?(?=\n {4}at |$)/g, "Validation of the $1 failed"],
  [/Failed query: (?:(?!Failed query: )[\s\S])*?\nparams:[\s\S]*?(?=\n {4}at |$)/g, "Failed query"],
];
/** For MySQL and SQLite, Knex puts its query before the message, with the values filled in. This matches from the table's name on. */
const KNEX_QUERY =
  /(\b(?:into|update|from) `[^`\n]{1,64}`) (?:\(`|set `|where |as `|\w+ join )[\s\S]*?(?=\n {4}at |$)/g;

/** A driver's message as the server sent it, and what may be recorded of it. See driver-errors.ts. */
interface Concealed {
  original: string;
  safe: string;
}

const concealed = new WeakMap<object, Concealed>();
/** The latest messages that held a value. mysql2 and many ORMs copy a message into an error of their own. */
const recent: Concealed[] = [];

export function conceal(error: object, original: string, safe: string, mayBeCopied = true): void {
  const entry = { original: original.slice(0, LONGEST_KEPT_MESSAGE), safe };
  concealed.set(error, entry);
  if (mayBeCopied && original !== safe && recent.unshift(entry) > MOST_KEPT_MESSAGES) recent.pop();
}

/** For a text that comes without its error, as a logger's does. It may hold several messages, each with its stack. */
export function concealIn(text: string): string {
  let safe = text;
  for (const [form, replacement] of QUOTING_FORMS) safe = safe.replace(form, replacement);
  for (const { original, safe: replacement } of recent) {
    if (!safe.includes(original)) continue;
    const [first, ...rest] = safe.split(original);
    const wasCut = original.length === LONGEST_KEPT_MESSAGE;
    safe = [first, ...rest.map((after) => (wasCut ? after.replace(REST_OF_MESSAGE, "") : after))].join(replacement);
  }
  return safe.replace(KNEX_QUERY, (all, table) =>
    all.includes(" - ") ? `${table} ...${all.slice(all.lastIndexOf(" - "))}` : all,
  );
}

/** What may be recorded of a message that quotes its input, which for a framework is the request's body. */
function withoutInput(message: string): string | undefined {
  if (/"(\.\.\.)? is not valid JSON$|^JSON Parse error: .*["']/.test(message)) return NOT_JSON;
  const part = /^\{\s*"type": ?"validation",\s*"on": ?"(\w+)"/.exec(message)?.[1];
  return part && `Validation of the ${part} failed`;
}

/** Both engines quote from JSON that does not parse, and Elysia repeats all that failed its validation. */
export function concealInput(error: unknown): void {
  const message = errorText(error, "message");
  const safe = withoutInput(message);
  if (safe !== undefined) conceal(error as object, message, safe, false);
}

/** For a message that comes without its error, as a span's status does. */
export function safeStatus(message: string): string {
  return withoutInput(message) ?? errorMessage({ message });
}

/** Drizzle's message is the query and its values. It is known by its form, since its driver may be unobserved. */
function findConcealed(error: unknown): Concealed | undefined {
  const [message, found] = [plainMessage(error), findDriverError(error)];
  const at = message.indexOf(DRIZZLE);
  if (at < 0 || !message.includes("\nparams:", at)) return found;
  const cause = found ?? findDriverError(readProperty(readProperty(error, "cause"), "cause"));
  return { original: message, safe: message.slice(0, at) + (cause?.safe || "Failed query") };
}

/** The error is a database's, repeats the message of one, or wraps one and repeats its query, as those of Drizzle do. */
function findDriverError(error: unknown): Concealed | undefined {
  const message = plainMessage(error);
  let [cause, holdsQuery] = [error, false];
  for (let depth = 0; depth < DEEPEST_CAUSE && Object(cause) === cause; depth++) {
    const found =
      concealed.get(cause as object) ?? recent.find(({ original }) => plainMessage(cause).includes(original));
    if (found && (depth === 0 || holdsQuery || message.includes(found.original))) return found;
    holdsQuery ||= readProperty(cause, "params") !== undefined && message.includes(plainMessage(cause));
    cause = readProperty(cause, "cause");
  }
  return undefined;
}

/** What may be recorded of an error's message. */
export function errorMessage(error: unknown): string {
  return findConcealed(error)?.safe ?? plainMessage(error);
}

/** What may be recorded of an error's stack, which begins with its message. */
export function errorStack(error: unknown): string {
  const stack = errorText(error, "stack");
  const found = stack === "" ? undefined : findConcealed(error);
  if (found === undefined) return stack;
  const ends = [plainMessage(error), found.original].map((text) =>
    stack.includes(text) ? stack.indexOf(text) + text.length : 0,
  );
  const frames = stack.slice(Math.max(...ends)).match(/\n\s+at .*/g) ?? [];
  return `${errorClass(error)}: ${errorMessage(error)}${frames.join("")}`;
}

/** How a span speaks of what was thrown. */
export interface Thrown {
  /** For `error.type`. */
  class: string;
  /** For `exception.type`. */
  type: string;
  hasMessage: boolean;
}

/** Hooks' attributes hide a Thrown under this key, for `tracehook/instrumentation`. */
export const THROWN = Symbol.for("tracehook.thrown");

/** And under this one, on the end of a request whose error a framework caught, the attributes of that error. */
export const CAUGHT = Symbol.for("tracehook.caught");

export function describeThrown(error: unknown): Thrown {
  return {
    class: errorClass(error),
    type: errorCode(error) || errorClass(error),
    hasMessage: errorMessage(error) !== "",
  };
}

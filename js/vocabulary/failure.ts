// Why an operation failed, in the few categories that hooks see.

export type FailureType =
  "AbortError" | "DNSError" | "InternalError" | "NetworkError" | "ParseError" | "TLSError" | "TimeoutError";

const TIMEOUT_CODES = /TIMEOUT|^ETIMEDOUT$|^Timeout$/;
const ABORT_CODES = /^(ABORT_ERR|UND_ERR_ABORTED)$/;
const DNS_CODES = /^(ENOTFOUND|EAI_\w+|ESERVFAIL|ENODATA|DNS\w*)$/;
const TLS_CODES = /^EPROTO$|TLS|SSL|CERT|CRL|^UNABLE_TO_|^HOSTNAME_MISMATCH$|^INVALID_(CA|PURPOSE)$/;
const PEER_LEFT_CODES = /^(ECONNRESET|EPIPE|HPE_INVALID_EOF_STATE)$/;
const DRIZZLE = "Failed query: ";
const DEEPEST_CAUSE = 4;
const MOST_KEPT_MESSAGES = 256;
const LONGEST_KEPT_MESSAGE = 1024;

/** A property of something thrown, which may be any value and may have throwing getters. */
export function readProperty(error: unknown, key: PropertyKey): unknown {
  try {
    return (error as Record<PropertyKey, unknown> | undefined)?.[key];
  } catch {
    return undefined;
  }
}

/** A string property of something thrown, or "". */
export function errorText(error: unknown, key: string): string {
  const value = readProperty(error, key);
  return typeof value === "string" ? value : "";
}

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

/** What may be recorded of a message that quotes its input, which for a framework is the request's body. */
function withoutInput(message: string): string | undefined {
  if (/"(\.\.\.)? is not valid JSON$|^JSON Parse error: .*["']/.test(message)) return "The text is not valid JSON";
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

export function plainMessage(error: unknown): string {
  const primitive = error !== undefined && Object(error) !== error;
  // Node reports a failure on every address of a host as an AggregateError with a code and no message.
  return primitive ? String(error) : errorText(error, "message") || errorText(error, "code");
}

function isTimeout(error: unknown): boolean {
  return errorText(error, "name") === "TimeoutError" || TIMEOUT_CODES.test(errorText(error, "code"));
}

/** Classifies a request that the application cancelled, giving `reason`. */
export function cancellation(reason: unknown): FailureType {
  return isTimeout(reason) || isTimeout(readProperty(reason, "cause")) ? "TimeoutError" : "AbortError";
}

/** Classifies the error of an outgoing request. */
export function clientFailure(error: unknown): FailureType {
  const code = errorText(error, "code");
  if (errorText(error, "name") === "AbortError" || ABORT_CODES.test(code)) return cancellation(error);
  if (DNS_CODES.test(code)) return "DNSError";
  if (isTimeout(error)) return "TimeoutError";
  return TLS_CODES.test(code) ? "TLSError" : "NetworkError";
}

/** Classifies an error on a connection that a server accepted. */
export function connectionFailure(error: unknown): FailureType {
  const code = errorText(error, "code");
  if (PEER_LEFT_CODES.test(code)) return "AbortError";
  if (code.startsWith("HPE_")) return "ParseError";
  return isTimeout(error) ? "TimeoutError" : "NetworkError";
}

/** An error's name or, where a subclass has not set one, its class. */
export function errorClass(error: unknown): string {
  const name = errorText(error, "name");
  return name === "Error" ? errorText(readProperty(error, "constructor"), "name") || name : name;
}

/** A DOMException's code is a legacy number, and its name says more. */
function errorCode(error: unknown): string {
  const code = readProperty(error, "code");
  if (typeof code !== "number") return typeof code === "string" ? code : "";
  return code === 0 || readProperty(error, Symbol.toStringTag) === "DOMException" ? "" : String(code);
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

// Why an operation failed, in the few categories that hooks see.

export type FailureType =
  "AbortError" | "DNSError" | "InternalError" | "NetworkError" | "ParseError" | "TLSError" | "TimeoutError";

const TIMEOUT_CODES = /TIMEOUT|^ETIMEDOUT$|^Timeout$/;
const ABORT_CODES = /^(ABORT_ERR|UND_ERR_ABORTED)$/;
const DNS_CODES = /^(ENOTFOUND|EAI_\w+|ESERVFAIL|ENODATA|DNS\w*)$/;
const TLS_CODES = /^EPROTO$|TLS|SSL|CERT|CRL|^UNABLE_TO_|^HOSTNAME_MISMATCH$|^INVALID_(CA|PURPOSE)$/;
const PEER_LEFT_CODES = /^(ECONNRESET|EPIPE|HPE_INVALID_EOF_STATE)$/;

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

export function errorMessage(error: unknown): string {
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

export function describeThrown(error: unknown): Thrown {
  return {
    class: errorClass(error),
    type: errorCode(error) || errorClass(error),
    hasMessage: errorMessage(error) !== "",
  };
}

// Why an operation failed, in the few categories that hooks see.

import { errorText, readProperty } from "./thrown.ts";

export type FailureType =
  "AbortError" | "DNSError" | "InternalError" | "NetworkError" | "ParseError" | "TLSError" | "TimeoutError";

const TIMEOUT_CODES = /TIMEOUT|^ETIMEDOUT$|^Timeout$/;
const ABORT_CODES = /^(ABORT_ERR|UND_ERR_ABORTED)$/;
const DNS_CODES = /^(ENOTFOUND|EAI_\w+|ESERVFAIL|ENODATA|DNS\w*)$/;
const TLS_CODES = /^EPROTO$|TLS|SSL|CERT|CRL|^UNABLE_TO_|^HOSTNAME_MISMATCH$|^INVALID_(CA|PURPOSE)$/;
const PEER_LEFT_CODES = /^(ECONNRESET|EPIPE|HPE_INVALID_EOF_STATE)$/;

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

// Each server's own code for a failure, wherever a driver keeps it. An error that the server did not send has none.

import { errorText, readProperty } from "./thrown.ts";

const REDIS_PREFIX = /^[A-Z]{3,20}(?= |$)/;

function numberIn(error: unknown, key: string): string {
  const value = readProperty(error, key);
  return typeof value === "number" && value > 0 ? String(value) : "";
}

/** The SQLSTATE. Node's `EPIPE` has its form, but no severity. */
function postgresCode(error: unknown): string {
  const codes = errorText(error, "severity") === "" ? [] : [errorText(error, "code"), errorText(error, "errno")];
  return codes.find((code) => /^[\dA-Z]{5}$/.test(code)) ?? "";
}

/** The name of the extended result code where the driver gives it, else its number. */
function sqliteCode(error: unknown): string {
  const name = errorText(error, "code");
  return name.startsWith("SQLITE_") ? name : numberIn(error, "errcode") || numberIn(error, "errno");
}

export function statusCodeOf(error: unknown, system: string): string {
  switch (system) {
    case "postgresql":
      return postgresCode(error);
    case "sqlite":
      return sqliteCode(error);
    case "redis":
      return readProperty(error, "syscall") ? "" : (REDIS_PREFIX.exec(errorText(error, "message"))?.[0] ?? "");
    case "s3":
      return "";
    default:
      return readProperty(error, "syscall") ? "" : numberIn(error, "errno");
  }
}

// Reading what was thrown, which may be any value. Nothing here throws.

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

export function plainMessage(error: unknown): string {
  const primitive = error !== undefined && Object(error) !== error;
  // Node reports a failure on every address of a host as an AggregateError with a code and no message.
  return primitive ? String(error) : errorText(error, "message") || errorText(error, "code");
}

/** An error's name or, where that says nothing, its class. pg names each of its errors "error". */
export function errorClass(error: unknown): string {
  const name = errorText(error, "name");
  return name === "Error" || name === "error" ? errorText(readProperty(error, "constructor"), "name") || name : name;
}

/** A DOMException's code is a legacy number, and its name says more. */
export function errorCode(error: unknown): string {
  const code = readProperty(error, "code");
  if (typeof code !== "number") return typeof code === "string" ? code : "";
  return code === 0 || readProperty(error, Symbol.toStringTag) === "DOMException" ? "" : String(code);
}

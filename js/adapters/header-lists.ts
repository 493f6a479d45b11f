// Reading one header from the shapes in which runtimes keep them. Names are lower-case; repeats are joined with ", ".

/** A header's value as `node:http` and undici hold it, as text. */
export function headerText(value: unknown): string | undefined {
  if (typeof value === "string" || value === undefined) return value;
  if (Array.isArray(value)) return value.map(headerText).join(", ");
  return Buffer.isBuffer(value) ? value.toString("latin1") : String(value);
}

/** Looks in a list of name, value, name, value. */
export function findInList(list: ArrayLike<unknown>, name: string): string | undefined {
  let found: string | undefined;
  for (let i = 0; i < list.length; i += 2) {
    const key = list[i] as string | Buffer;
    if (key.length !== name.length || (key !== name && headerText(key)?.toLowerCase() !== name)) continue;
    const value = headerText(list[i + 1]);
    found = found === undefined ? value : `${found}, ${value}`;
  }
  return found;
}

const linePatterns = new Map<string, RegExp>();

/** Looks in header lines as they go on the wire, each one after a line feed. */
export function findInLines(lines: string, name: string): string | undefined {
  let pattern = linePatterns.get(name);
  if (pattern === undefined) {
    if (linePatterns.size >= 1024) linePatterns.clear();
    pattern = new RegExp(`\\n${name.replace(/[$*+.^|]/g, "\\$&")}: `, "gi");
    linePatterns.set(name, pattern);
  }
  let found: string | undefined;
  while (pattern.test(lines)) {
    const value = lines.slice(pattern.lastIndex, lines.indexOf("\r", pattern.lastIndex));
    found = found === undefined ? value : `${found}, ${value}`;
  }
  return found;
}

/** Turns any form that `writeHead` and `http.request` accept into name, value, name, value. */
export function toList(headers: object): unknown[] {
  if (!Array.isArray(headers)) return Object.entries(headers).flat();
  return Array.isArray(headers[0]) ? headers.flatMap((pair) => [pair[0], pair[1]]) : headers;
}

/** A Content-Length as a number, or -1. */
export function declaredLength(value: string | undefined): number {
  return value !== undefined && /^\d+$/.test(value) ? Number(value) : -1;
}

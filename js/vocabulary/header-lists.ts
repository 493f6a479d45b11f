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
    if (key.length !== name.length || !spells(key, name)) continue;
    const value = headerText(list[i + 1]);
    found = found === undefined ? value : `${found}, ${value}`;
  }
  return found;
}

/** A bit for the length of each name in a list. Most names that a request is asked for are absent, and this shows it. */
export function nameLengths(list: string[]): number {
  let lengths = 0;
  for (let i = 0; i < list.length; i += 2) lengths |= 1 << (list[i] as string).length;
  return lengths;
}

/** Compares in any letter case without making a string. The lengths are equal. */
function spells(key: string | Buffer, name: string): boolean {
  if (key === name) return true;
  for (let i = 0; i < name.length; i++) {
    const code = typeof key === "string" ? key.charCodeAt(i) : (key[i] as number);
    if ((code >= 65 && code <= 90 ? code + 32 : code) !== name.charCodeAt(i)) return false;
  }
  return true;
}

/** Looks in header lines as they go on the wire. */
export function findInLines(lines: string, name: string): string | undefined {
  const list = [...lines.matchAll(/([^:\n]+): (.*)\r\n/g)].flatMap(([, key, value]) => [key, value]);
  return findInList(list, name);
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

/** Anything with headers, such as an operation. */
export interface HeaderSource {
  /** Names are lower-case. Repeated headers are joined with ", ". */
  requestHeader(name: string): string | undefined;
}

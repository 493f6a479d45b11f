// How a tracer, a meter or a logger is named in records.

import { readProperty } from "./thrown.ts";

/** The name, the version and the schema URL, one per line. */
export function scopeOf(name: unknown, version: unknown, options: unknown): string {
  const line = (text: unknown): string => (typeof text === "string" ? text.replaceAll("\n", " ") : "");
  return `${line(name)}\n${line(version)}\n${line(readProperty(options, "schemaUrl"))}`;
}

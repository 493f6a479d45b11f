// Options cross into Rust as JSON, where they are validated.

/** JSON would pass over a function or a RegExp in silence. Here they become a value that Rust refuses by name. */
export function toJson(options: unknown): string {
  const isLost = (value: unknown): boolean =>
    ["function", "symbol", "bigint"].includes(typeof value) ||
    [RegExp, Map, Set].some((type) => value instanceof type) ||
    Object.prototype.toString.call(value) === "[object Headers]" ||
    Number.isNaN(value);
  const replace = (_: string, value: unknown): unknown => {
    if (isLost(value)) return [{}];
    // Rust's strings cannot hold a lone surrogate.
    return typeof value === "string" ? value.toWellFormed() : value;
  };
  return JSON.stringify(options, replace) ?? "null";
}

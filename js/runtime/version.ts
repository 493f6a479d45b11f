// Which runtime this is.

export const isBun: boolean = typeof Bun !== "undefined";

/** For behaviour that shows only on the wire, and so cannot be detected from inside the process. */
export function isBunSince(version: string): boolean {
  return isBun && Bun.semver.order(Bun.version.replace(/[-+].*/, ""), version) >= 0;
}

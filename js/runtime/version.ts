// Which runtime this is.

export const isBun: boolean = typeof Bun !== "undefined";

/** For behaviour that no cheap probe can detect. */
export function isBunSince(version: string): boolean {
  return isBun && Bun.semver.order(Bun.version.replace(/[-+].*/, ""), version) >= 0;
}

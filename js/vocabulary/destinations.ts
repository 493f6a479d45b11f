// Host patterns, applied to the calls that a client makes.

import type { HttpFacts } from "./facts.ts";
import { parseAuthority, portOf } from "./url.ts";

/** A test of where a client's request goes, from host patterns that Rust compiled. */
export function destinationTest(source: string): (operation: HttpFacts) => boolean {
  const pattern = new RegExp(source, "i");
  return (operation) => {
    const authority = parseAuthority(operation.destination(), operation.kind);
    return authority !== undefined && pattern.test(`${authority.address} ${portOf(authority, operation.scheme)}`);
  };
}

// Whatever a runtime or a library does not document is used only while a cheap check shows that it behaves as assumed.
// docs/architecture.md lists each such internal.

import { native } from "./addon.ts";

/** Says, once, that an internal has changed and what is lost by it. */
export function reportChanged(internal: string, loss: string): void {
  native.warnOnce(`${internal} does not behave as tracehook expects, so ${loss}. A newer tracehook may know it.`);
}

/** A test that runs `check` when it is first asked. A check that throws has failed. */
export function probe(internal: string, loss: string, check: () => boolean): () => boolean {
  let holds: boolean | undefined;
  const run = (): boolean => {
    // A check may pass through code that asks for its result.
    holds = false;
    try {
      holds = check();
    } catch {
      // It stays failed.
    }
    if (!holds) reportChanged(internal, loss);
    return holds;
  };
  return () => holds ?? run();
}

// The guard between tracehook's own faults and the application.

import { native } from "./addon.ts";

/** Logs a fault of tracehook's own, which must never reach the application. */
export function reportFault(error: unknown): void {
  native.reportHookError("tracehook", error);
}

/** The result of `action`, or nothing if it throws, which is logged as a fault. */
export function attempt<Result>(action: () => Result): Result | undefined {
  try {
    return action();
  } catch (error) {
    reportFault(error);
    return undefined;
  }
}

// `withOperationContext`: instruments wrap application code, yet cannot skip it, repeat it or change its outcome.

import { hooks } from "../../vocabulary/listening.ts";
import type { Hook } from "./roster.ts";

/** Runs `code` exactly once, inside each hook from `index` on. The instrument attached first is outermost. */
export function runInContexts<Result>(contexts: Hook[], id: number, code: () => Result, index = 0): Result {
  const hook = contexts[index];
  if (hook === undefined) return code();

  const depth = hooks.depth;
  let state: "waiting" | "running" | "threw" = "waiting";
  let outcome: unknown;
  const run = (): unknown => {
    if (state !== "waiting") return undefined;
    state = "running";
    const depthInHook = hooks.depth;
    hooks.depth = depth;
    try {
      outcome = runInContexts(contexts, id, code, index + 1);
      return outcome;
    } catch (error) {
      state = "threw";
      outcome = error;
      return undefined;
    } finally {
      hooks.depth = depthInHook;
    }
  };

  hooks.depth++;
  try {
    const returned = hook(id, run);
    // A promise chained on the handler's repeats its rejection, which the runtime already handles once.
    if (returned !== outcome && returned instanceof Promise) {
      returned.catch(outcome instanceof Promise ? () => {} : hook.onRejected);
    }
  } catch (error) {
    hook.onRejected(error);
  } finally {
    hooks.depth = depth;
  }
  run();
  if ((state as string) === "threw") throw outcome;
  return outcome as Result;
}

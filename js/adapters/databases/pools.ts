// A query that the application gives to a pool is one operation, with the wait for a connection inside it. The pool then
// asks itself for a connection and gives the query to that, and neither of those calls may count again.

import { startWait } from "../../lifecycle/database.ts";
import type { Method } from "../../runtime/wrap.ts";
import { storage } from "../../vocabulary/context.ts";
import type { Call } from "./calls.ts";

/** Each is set only while a call is on the stack, and the next step takes it. `null` is a query that is not observed. */
const stack: { asking: Call | null; giving: Call | null } = { asking: undefined, giving: undefined };

/** Runs a pool's own method for a query. */
export function asPool<Result>(call: Call, code: () => Result): Result {
  stack.asking = call ?? null;
  try {
    return code();
  } finally {
    stack.asking = undefined;
  }
}

/** In a pool's method that lends a connection: the pool's own query that it is for, or `undefined` if the application asks. */
export function takeAsking(): Call | null {
  const { asking } = stack;
  stack.asking = undefined;
  return asking;
}

/** The callback that gets a connection, made to run in its caller's context. `waitsIn` names a pool that has none to give. */
export function receiving(asking: Call | null, waitsIn: string | undefined, callback: Method): Method {
  const context = storage.getStore();
  const endWait = asking === undefined && waitsIn !== undefined ? startWait(waitsIn) : undefined;
  return function (this: unknown, error: unknown) {
    endWait?.(error);
    stack.giving = error ? undefined : asking;
    try {
      return storage.run(context, Reflect.apply, callback, this, arguments);
    } finally {
      stack.giving = undefined;
    }
  };
}

/** In a connection's method for a query: the pool's operation for it, or `undefined` if the query is the application's. */
export function takeGiven(): Call | null {
  const { giving } = stack;
  stack.giving = undefined;
  return giving;
}

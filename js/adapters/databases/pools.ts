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

/** The application's callback for a connection, made to run in its context. `waitsIn` names a pool that has none to give. */
export function receiving(waitsIn: string | undefined, callback: Method): Method {
  const context = storage.getStore();
  const endWait = waitsIn === undefined ? undefined : startWait(waitsIn);
  return function (this: unknown, error: unknown) {
    endWait?.(error);
    return storage.run(context, Reflect.apply, callback, this, arguments);
  };
}

/** The pool's own callback for a connection. Entering its context takes a microsecond, which `needsNone` may spare if it is in no other. */
export function giving(call: Call | null, callback: Method, needsNone?: (connection: never) => boolean): Method {
  const context = storage.getStore();
  return function (this: unknown, error: unknown, connection: never) {
    stack.giving = error ? undefined : call;
    try {
      return needsNone?.(connection) && storage.getStore() === undefined
        ? Reflect.apply(callback, this, arguments)
        : storage.run(context, Reflect.apply, callback, this, arguments);
    } finally {
      stack.giving = undefined;
    }
  };
}

/** In a connection's method for a query: the pool's operation for it, or `undefined` if the query is the application's. */
export function takeGiven(): Call | null {
  const call = stack.giving;
  stack.giving = undefined;
  return call;
}

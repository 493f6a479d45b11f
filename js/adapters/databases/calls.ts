// The ways in which a driver gives a result: by returning, by a promise, or by a callback.
//
// A driver calls back from its socket, whose context is that of whichever request opened it. So each callback is tied to its
// caller's context, observed or not, and connections are opened in none.

import type { DatabaseOperation } from "../../lifecycle/database.ts";
import { attempt } from "../../runtime/fault.ts";
import { type Method, wrap } from "../../runtime/wrap.ts";
import { inContext, storage } from "../../vocabulary/context.ts";
import type { Switch } from "../switch.ts";

export type Call = DatabaseOperation | undefined;

/** The operation that `make` makes, if calls are observed. */
export function begin(power: Switch, make: () => Call): Call {
  return power.observesCalls ? attempt(make) : undefined;
}

/** Calls a driver's method, and fails the operation if it throws. */
export function guarded<Result>(call: Call, method: Method, self: unknown, args: ArrayLike<unknown>): Result {
  try {
    return Reflect.apply(method, self, args);
  } catch (error) {
    call?.reject(error);
    throw error;
  }
}

/** For a method that is done when it returns. */
export function returning(call: Call, method: Method, self: unknown, args: ArrayLike<unknown>): unknown {
  const result = guarded(call?.open(), method, self, args);
  call?.succeed();
  return result;
}

/** For a method that returns a promise. The application gets a derived one, so an unhandled rejection stays unhandled. */
export function promising(call: Call, method: Method, self: unknown, args: ArrayLike<unknown>): unknown {
  return following(call, guarded(call?.open(), method, self, args));
}

/** `inspect` may fail the operation for what is in a result. */
export function following(call: Call, promise: unknown, inspect?: (result: unknown) => void): unknown {
  if (call === undefined) return promise;
  if (typeof (promise as Promise<unknown> | undefined)?.then !== "function") {
    call.succeed();
    return promise;
  }
  return (promise as Promise<unknown>).then(
    (result) => {
      if (inspect !== undefined) attempt(() => inspect(result));
      call.succeed();
      return result;
    },
    (error) => {
      call.reject(error);
      throw error;
    },
  );
}

/** A callback that takes an error first, made to end the operation and then run in the present context. */
export function settling(call: Call, callback: Method): Method {
  const context = storage.getStore();
  return function (this: unknown, error: unknown) {
    call?.settle(error);
    return storage.run(context, Reflect.apply, callback, this, arguments);
  };
}

/** Makes each function among the arguments `settling`. Returns whether there was one. */
export function takeCallback(call: Call, args: IArguments): boolean {
  let isFound = false;
  for (let i = 0; i < args.length; i++) {
    if (typeof args[i] !== "function") continue;
    args[i] = settling(call, args[i]);
    isFound = true;
  }
  return isFound;
}

/** Runs a driver's method in no request's context. */
export function outside<Result>(method: Method, self: unknown, args: ArrayLike<unknown>): Result {
  return storage.run(undefined, Reflect.apply, method, self, args);
}

/** For methods that open or close connections: they run in no request's context, and their callbacks in the caller's. */
export function keepOutside(prototype: object, ...names: string[]): void {
  for (const name of names) {
    wrap(
      prototype,
      name,
      (base) =>
        function (this: unknown) {
          takeCallback(undefined, arguments);
          return outside(base[name] as Method, this, arguments);
        },
    );
  }
}

/**
 * Gives an object methods of its own, which no loop lists, in place of those named. The result puts back what it had.
 * `make` gets each original.
 */
export function shadow(target: object, names: string[], make: (original: Method, name: string) => Method): () => void {
  const undoings = names.flatMap((name) => {
    const [original, own] = [Reflect.get(target, name), Object.getOwnPropertyDescriptor(target, name)];
    if (typeof original !== "function") return [];
    const value = make(original, name);
    Reflect.defineProperty(target, name, {
      value,
      writable: true,
      configurable: true,
      enumerable: own?.enumerable === true,
    });
    return () => (own ? Reflect.defineProperty(target, name, own) : Reflect.deleteProperty(target, name));
  });
  return () => {
    for (const undo of undoings) undo();
  };
}

/** Ties the function in each named field to the present context. */
export function keepContextIn(target: object, ...fields: string[]): void {
  for (const field of fields) {
    const callback = Reflect.get(target, field);
    if (typeof callback === "function") Reflect.set(target, field, inContext(storage.getStore(), callback));
  }
}

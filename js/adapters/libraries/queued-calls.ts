// Clients that queue calls. One that has no connection ready holds a call, and sends it later from the context of whichever
// request opened or freed a connection. Left alone, the call would carry that request's trace and forwarded credentials.
// So each call's context is kept as it enters the queue, and entered again as it leaves.

import { type Method, wrap } from "../../runtime/wrap.ts";
import { type Context, storage } from "../../vocabulary/context.ts";

export const queuedContexts = new WeakMap<object, Context | undefined>();

/** Wraps the method by which a call enters a queue. `pick` finds the object that stands for the call. */
export function keepContextAt(
  prototype: object,
  name: string | symbol,
  pick: (self: object, args: IArguments) => object,
): void {
  wrap(
    prototype,
    name,
    (base) =>
      function (this: object) {
        const call = pick(this, arguments);
        if (Object(call) === call) queuedContexts.set(call, storage.getStore());
        return Reflect.apply(Reflect.get(base, name) as Method, this, arguments);
      },
  );
}

/** The prototype of the class that a file exports under `name`. */
export function prototypeOf(exports: unknown, name: string): object | undefined {
  return (exports as Record<string, { prototype?: object } | undefined>)[name]?.prototype;
}

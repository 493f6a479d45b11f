// An undici Pool with no free connection queues a request, and dispatches it later from the context of whichever request
// freed one. Left alone, it would carry that request's trace and forwarded headers. So each handler's context is kept as
// it enters a pool, and entered again as it leaves.

import { type Context, storage } from "../../context/context.ts";
import { wrap } from "../wrap.ts";

const POOL_FILE = /[\\/]lib[\\/](dispatcher[\\/])?pool-base\.js$/;

const seen = new WeakSet<object>();
const contexts = new WeakMap<object, Context | undefined>();

/** Called with each request. A new class of request means a copy of undici that has not been seen. */
export function keepContextInPools(request: object): void {
  if (seen.has(request.constructor)) return;
  seen.add(request.constructor);
  const loaded = (require("node:module") as { _cache?: Record<string, NodeJS.Module> })._cache ?? {};
  for (const [file, module] of Object.entries(loaded)) {
    const pools: object | undefined = POOL_FILE.test(file) ? module.exports?.PoolBase?.prototype : undefined;
    if (pools === undefined || seen.has(pools)) continue;
    seen.add(pools);
    wrapPools(pools);
  }
}

function wrapPools(pools: object): void {
  const enter = Object.getOwnPropertySymbols(pools).find((symbol) => symbol.description === "dispatch");
  if (enter === undefined) return;
  wrap(
    pools,
    enter,
    (base) =>
      function (this: unknown, _options: unknown, handler: object) {
        contexts.set(handler, storage.getStore());
        return Reflect.apply(base[enter] as typeof Function, this, arguments);
      },
  );
  wrap(
    Object.getPrototypeOf(pools),
    "dispatch",
    (base) =>
      function (this: unknown, _options: unknown, handler: object) {
        const context = contexts.get(handler);
        if (!contexts.delete(handler)) return Reflect.apply(base.dispatch, this, arguments);
        return storage.run(context, Reflect.apply, base.dispatch, this, arguments);
      },
  );
}

// The `undici` package sends a pool's waiting calls, redirects and retries from a connection's context. See queued-calls.ts.

import { whenRequired } from "../../runtime/internals/required-files.ts";
import { findSymbol } from "../../runtime/internals/symbols.ts";
import { reportChanged } from "../../runtime/probe.ts";
import { type Method, wrap } from "../../runtime/wrap.ts";
import { inContext, storage } from "../../vocabulary/context.ts";
import { keepContextAt, prototypeOf, queuedContexts } from "./queued-calls.ts";

export function installUndiciQueues(): void {
  whenRequired({ "pool-base": patchPool, "redirect-handler": patchResender, "retry-handler": patchResender });
}

function patchPool(exports: unknown): void {
  const pools = prototypeOf(exports, "PoolBase");
  if (pools === undefined) return;
  const enter = findSymbol(pools, "dispatch");
  if (enter === undefined) {
    reportChanged("undici's pool", "a call that waits in it may get another request's context");
    return;
  }
  keepContextAt(pools, enter, (_, [, handler]) => handler);
  wrap(
    Object.getPrototypeOf(pools),
    "dispatch",
    (base) =>
      function (this: unknown, _options: unknown, handler: object) {
        const context = queuedContexts.get(handler);
        if (!queuedContexts.delete(handler)) return Reflect.apply(base.dispatch, this, arguments);
        return storage.run(context, Reflect.apply, base.dispatch, this, arguments);
      },
  );
}

/** A handler sends its next request by the `dispatch` that it was made with. */
function patchResender(exports: unknown): void {
  const handlers = (exports as { prototype?: object }).prototype;
  // Other packages have files of these names.
  if (handlers === undefined || "dispatch" in handlers || !("onResponseEnd" in handlers || "onComplete" in handlers))
    return;
  Object.defineProperty(handlers, "dispatch", {
    configurable: true,
    set(this: object, dispatch: Method): void {
      const value = typeof dispatch === "function" ? inContext(storage.getStore(), dispatch) : dispatch;
      Object.defineProperty(this, "dispatch", { value, configurable: true, enumerable: true, writable: true });
    },
  });
}

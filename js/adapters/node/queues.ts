// Clients that queue calls. One that has no connection ready holds a call, and sends it later from the context of whichever
// request opened or freed a connection. Left alone, the call would carry that request's trace and forwarded credentials.
// So each call's context is kept as it enters the queue, and entered again as it leaves.

import { type Context, storage } from "../../context/context.ts";
import { reportFault } from "../../native.ts";
import { builtin } from "../realm.ts";
import { type Method, wrap } from "../wrap.ts";

type Class = { prototype: object };
type Exports = Record<string, Class | undefined> | undefined;

/** By the name of the library's file, without its extension. */
const PATCHES = new Map<string, (exports: Exports) => void>([
  ["pool-base", (exports) => once(exports?.PoolBase, patchUndiciPool)],
  ["redirect-handler", (exports) => once(exports as Class | undefined, patchUndiciResender)],
  ["retry-handler", (exports) => once(exports as Class | undefined, patchUndiciResender)],
  ["resolving-call", (exports) => once(exports?.ResolvingCall, patchGrpcCall)],
  ["load-balancing-call", (exports) => once(exports?.LoadBalancingCall, patchGrpcCall)],
]);
const FILE = new RegExp(`[\\\\/](${[...PATCHES.keys()].join("|")})(?:\\.js)?$`);

const patched = new WeakSet<object>();
const contexts = new WeakMap<object, Context | undefined>();
let keepsGrpcContext = false;

/** Both libraries are CommonJS, so their inner files pass through `require` however the application imports them. */
export function installQueues(): void {
  const Module = builtin("module") as { prototype: object; _cache?: Record<string, NodeJS.Module> };
  const cache = Module._cache ?? {};
  for (const file of Object.keys(cache)) if (FILE.test(file)) patch(file, cache[file]?.exports);
  wrap(
    Module.prototype,
    "require",
    (base) =>
      function (this: unknown, id: unknown) {
        const exports = Reflect.apply(base.require, this, arguments);
        if (typeof id === "string") patch(id, exports);
        return exports;
      },
  );
}

/** Whether a call's context may be another request's: it comes from a bundled gRPC client, which cannot be patched. */
export function mayBeMisplaced(userAgent: string | undefined): boolean {
  return !keepsGrpcContext && userAgent?.includes("grpc-node-js") === true;
}

function patch(file: string, exports: Exports): void {
  try {
    PATCHES.get(FILE.exec(file)?.[1] ?? "")?.(exports);
  } catch (error) {
    reportFault(error);
  }
}

function once(type: Class | undefined, apply: (prototype: object) => void): void {
  if (type?.prototype === undefined || patched.has(type)) return;
  patched.add(type);
  apply(type.prototype);
}

/** A wrapper that keeps the current context for the call that `pick` finds. */
function entering<Name extends string | symbol>(name: Name, pick: (self: object, args: IArguments) => object) {
  return (base: Record<Name, Method>): Method =>
    function (this: object) {
      contexts.set(pick(this, arguments), storage.getStore());
      return Reflect.apply(base[name], this, arguments);
    };
}

function patchUndiciPool(pools: object): void {
  const enter = Object.getOwnPropertySymbols(pools).find((symbol) => symbol.description === "dispatch");
  if (enter === undefined) return;
  wrap(
    pools,
    enter,
    entering(enter, (_, [, handler]) => handler),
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

/** A redirect or a retry is sent from the connection's context, by the `dispatch` that its handler was made with. */
function patchUndiciResender(handlers: object): void {
  // Other packages have files of these names.
  if ("dispatch" in handlers || !("onResponseEnd" in handlers || "onComplete" in handlers)) return;
  Object.defineProperty(handlers, "dispatch", {
    configurable: true,
    set(this: object, dispatch: Method): void {
      const context = storage.getStore();
      function inContext(this: unknown): unknown {
        return storage.run(context, Reflect.apply, dispatch, this, arguments);
      }
      const value = typeof dispatch === "function" ? inContext : dispatch;
      Object.defineProperty(this, "dispatch", { value, configurable: true, enumerable: true, writable: true });
    },
  });
}

/** A call waits first for the name to resolve, and then for a connection. One begun before the patch gets no context. */
function patchGrpcCall(calls: object): void {
  keepsGrpcContext ||= "doPick" in calls;
  wrap(
    calls,
    "start",
    entering("start", (call) => call),
  );
  for (const name of ["getConfig", "reportResolverError", "doPick"] as const) {
    wrap(
      calls,
      name,
      (base) =>
        function (this: object) {
          return storage.run(contexts.get(this), Reflect.apply, base[name], this, arguments);
        },
    );
  }
}

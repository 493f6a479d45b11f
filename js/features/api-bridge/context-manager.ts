// The OpenTelemetry API's context manager, on the storage that the adapters enter.

import { EventEmitter } from "node:events";
import type { ApiContext } from "../../vocabulary/api-types.ts";
import { Context, storage } from "../../vocabulary/context.ts";

type Callback = (this: unknown, ...args: unknown[]) => unknown;

const boundEmitters = new WeakSet<object>();

export class ContextManager {
  private readonly findRoot: () => ApiContext;
  private root: ApiContext | undefined = undefined;

  constructor(findRoot: () => ApiContext) {
    this.findRoot = findRoot;
  }

  active(): ApiContext {
    const context = storage.getStore();
    if (context !== undefined) return context.asGiven();
    this.root ??= this.findRoot();
    return this.root;
  }

  with(context: ApiContext, code: Callback, self?: unknown, ...args: unknown[]): unknown {
    return storage.run(Context.from(context), Reflect.apply, code, self, args);
  }

  bind<Target>(given: ApiContext, target: Target): Target {
    const context = Context.from(given);
    const bound = (code: Callback): Callback => {
      function inContext(this: unknown, ...args: unknown[]): unknown {
        return storage.run(context, Reflect.apply, code, this, args);
      }
      return Object.defineProperty(inContext, "length", { value: code.length });
    };
    if (typeof target === "function") return bound(target as Callback) as Target;
    if (target instanceof EventEmitter && !boundEmitters.has(target)) {
      // Binding `emit` leaves the listeners as they were added, so they can still be listed and removed.
      boundEmitters.add(target);
      Reflect.defineProperty(target, "emit", {
        value: bound(target.emit as Callback),
        writable: true,
        configurable: true,
      });
    }
    return target;
  }

  attach(context: ApiContext): { dispose(): void } {
    const previous = storage.getStore();
    let isAttached = true;
    storage.enterWith?.(Context.from(context));
    const dispose = (): void => {
      if (isAttached) storage.enterWith?.(previous);
      isAttached = false;
    };
    return { dispose };
  }

  enable(): this {
    return this;
  }

  /** The adapters and forwarding share the storage, so it stays on. */
  disable(): this {
    return this;
  }
}

// The application's own context manager, while the tracer provider is ours. It gets every call, and what is entered
// through the API is entered in our storage too, so that calls and spans nest in both directions.

import type { ApiContext, ApiContextManager } from "../../vocabulary/api-types.ts";
import { currentContext } from "../../vocabulary/context.ts";
import type { ContextManager } from "./context-manager.ts";

export function bridge(theirs: ApiContextManager, ours: ContextManager): ApiContextManager {
  const joined: ApiContextManager = {
    active: () => currentContext().over(theirs.active()),
    with: (context, code, self, ...args) => theirs.with(context, () => ours.with(context, code, self, ...args)),
    bind: (context, target) => theirs.bind(context, ours.bind(context, target)),
    attach:
      theirs.attach &&
      ((context: ApiContext) => {
        const tokens = [theirs.attach?.(context), ours.attach(context)];
        return {
          dispose(): void {
            for (const token of tokens.toReversed()) token?.dispose();
          },
        };
      }),
  };
  return new Proxy(theirs, {
    get(_, key): unknown {
      if (Object.hasOwn(joined, key)) return Reflect.get(joined, key);
      const value: unknown = Reflect.get(theirs, key);
      return typeof value === "function" && key !== "constructor" ? value.bind(theirs) : value;
    },
  });
}

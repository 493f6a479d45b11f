// Asks the instruments for header values. This runs in TypeScript because two crossings into Rust would cost more than
// the rest of the step; Rust still judges every value that is not plainly fine.

import { native } from "../../runtime/addon.ts";
import { type Injection, withHeader } from "../../vocabulary/injection.ts";
import { hooks } from "../../vocabulary/listening.ts";
import { checkedValue } from "../../vocabulary/safe-text.ts";
import type { Injector } from "./roster.ts";

/** Adds to `earlier`, replacing what it has. Where two instruments give the same header, the one attached last wins. */
export function collectInjection(
  earlier: Injection | undefined,
  injectors: Injector[],
  id: number,
  data?: unknown,
): Injection | undefined {
  let injection = earlier;
  for (let i = 0; i < injectors.length; i++) {
    const { hook, names } = injectors[i] as Injector;
    hooks.depth++;
    try {
      const values = hook(id, data);
      if (values === undefined || values === null) continue;
      if (typeof values !== "object" || !isRecord(values)) {
        if (values instanceof Promise) values.catch(hook.onRejected);
        native.warn(`Ignored the result of ${hook.origin}: it is not a plain object`);
        continue;
      }
      for (let j = 0; j < names.length; j++) {
        const name = names[j] as string;
        const value = values[name];
        if (value === undefined) continue;
        const checked = checkedValue(hook.origin, name, value);
        if (checked !== null) injection = withHeader(injection, name, checked);
      }
    } catch (error) {
      hook.onRejected(error);
    } finally {
      hooks.depth--;
    }
  }
  return injection;
}

function isRecord(value: object): value is Record<string, unknown> {
  return value.constructor === Object || Object.prototype.toString.call(value) === "[object Object]";
}

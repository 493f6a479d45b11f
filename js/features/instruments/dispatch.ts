// Calls the hooks of one phase and contains their errors. Each instrument gets attributes of its own, all built before any
// hook runs.

import type { Attributes } from "../../../index.js";
import { reportFault } from "../../runtime/fault.ts";
import { isOfClass } from "../../runtime/realm.ts";
import { hooks } from "../../vocabulary/listening.ts";
import type { Hook, Subscriber } from "./roster.ts";

export function notify<Source extends { id: number }>(
  subscribers: Subscriber[],
  source: Source,
  build: (source: Source, subscriber: Subscriber) => Attributes,
): void {
  hooks.depth++;
  try {
    if (subscribers.length === 1) {
      const only = subscribers[0] as Subscriber;
      call(only.hook, source.id, build(source, only));
    } else {
      const built: Attributes[] = [];
      for (const subscriber of subscribers) built.push(build(source, subscriber));
      for (let i = 0; i < built.length; i++)
        call((subscribers[i] as Subscriber).hook, source.id, built[i] as Attributes);
    }
  } catch (error) {
    reportFault(error);
  } finally {
    hooks.depth--;
  }
}

function call(hook: Hook, id: number, attributes: Attributes): void {
  try {
    const result = hook(id, attributes);
    // Its rejection would otherwise be the application's unhandled one. It may come from another realm.
    if (isOfClass(result, "Promise")) result.catch(hook.onRejected);
  } catch (error) {
    hook.onRejected(error);
  }
}

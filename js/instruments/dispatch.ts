// One call into Rust per phase that has a hook. Each instrument gets attributes of its own, all built before any hook runs.

import type { Attributes } from "../../index.js";
import { native, reportFault } from "../native.ts";
import { hooks } from "../operation/listening.ts";
import type { Subscriber } from "./roster.ts";

const dispatch = native.createDispatch();

export function notify<Source extends { id: number }>(
  subscribers: Subscriber[],
  source: Source,
  build: (source: Source, subscriber: Subscriber) => Attributes,
): void {
  if (subscribers.length === 0) return;
  hooks.depth++;
  try {
    if (subscribers.length === 1) {
      const only = subscribers[0] as Subscriber;
      dispatch(source.id, only.hook, build(source, only));
    } else {
      const calls: unknown[] = [];
      for (const subscriber of subscribers) calls.push(subscriber.hook, build(source, subscriber));
      dispatch(source.id, ...calls);
    }
  } catch (error) {
    reportFault(error);
  } finally {
    hooks.depth--;
  }
}

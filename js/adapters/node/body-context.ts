// The parser emits a message's body from the connection's context, so a listener such as `request.on("end")` would lose
// its request's context, or find another's there.

import type { EventEmitter } from "node:events";
import type { HttpOperation } from "../../lifecycle/http.ts";
import { operationOf } from "../../runtime/slot.ts";
import { wrap } from "../../runtime/wrap.ts";

const wrapped = new WeakSet<object>();

/** `messages` is the prototype of a runtime's incoming messages. */
export function keepContextForBodies(messages: object): void {
  if (wrapped.has(messages)) return;
  wrapped.add(messages);
  wrap(
    messages,
    "emit",
    (base) =>
      function (this: EventEmitter, event: unknown) {
        const hasListener =
          (event === "data" || event === "end" || event === "readable") && this.listenerCount(event) > 0;
        const operation = hasListener ? operationOf<HttpOperation>(this) : undefined;
        return operation ? operation.run(base.emit, this, arguments) : Reflect.apply(base.emit, this, arguments);
      },
  );
}

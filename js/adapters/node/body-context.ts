// The parser emits a message's body from the connection's context, so a listener such as `request.on("end")` would lose
// its request's context, or find another's there.

import type { IncomingMessage } from "node:http";
import { operationOf } from "../slot.ts";
import { wrap } from "../wrap.ts";

let isInstalled = false;

export function keepContextForBodies(http: typeof import("node:http")): void {
  if (isInstalled) return;
  isInstalled = true;
  wrap(
    http.IncomingMessage.prototype,
    "emit",
    (base) =>
      function (this: IncomingMessage, event: unknown) {
        const hasListener =
          (event === "data" || event === "end" || event === "readable") && this.listenerCount(event) > 0;
        const operation = hasListener ? operationOf(this) : undefined;
        return operation ? operation.run(base.emit, this, arguments) : Reflect.apply(base.emit, this, arguments);
      },
  );
}

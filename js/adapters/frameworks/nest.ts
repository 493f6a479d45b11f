// NestJS. Its routes are its platform's, but it catches a controller's errors before the platform can see them.

import type { Dispatch } from "../../lifecycle/http.ts";
import { attempt } from "../../runtime/fault.ts";
import { wrap } from "../../runtime/wrap.ts";
import { errorText, readProperty } from "../../vocabulary/thrown.ts";
import type { Switch } from "../switch.ts";
import { operationFor } from "./routing.ts";

interface Host {
  getArgByIndex(index: number): unknown;
}

const NO_ROUTE: Dispatch = { settle: () => undefined, mount: () => undefined };

function noteException(error: unknown, host: Host): void {
  const [request, response] = [host.getArgByIndex(0), host.getArgByIndex(1)];
  const operation = operationFor(response) ?? operationFor(readProperty(response, "raw"));
  if (operation === undefined) return;
  // Its middleware and its handler for unknown paths are routes to Express, and that handler throws.
  const urls = [operation.target, errorText(request, "originalUrl"), errorText(request, "url")];
  if (urls.some((url) => errorText(error, "message") === `Cannot ${operation.method} ${url}`)) {
    operation.dispatch = NO_ROUTE;
    operation.route = undefined;
  } else {
    operation.noteCaught(error);
  }
}

export function patchNest({ ExceptionsHandler }: { ExceptionsHandler: { prototype: object } }, power: Switch): void {
  wrap(
    ExceptionsHandler.prototype,
    "next",
    (base) =>
      function (this: unknown, error: unknown, host: Host) {
        if (power.isOn) attempt(() => noteException(error, host));
        return Reflect.apply(base.next, this, arguments);
      },
  );
}

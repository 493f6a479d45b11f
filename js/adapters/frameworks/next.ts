// Next.js. Its routes are read from the request, in next-mark.ts. Most of its errors reach us through its own spans, but those of
// `pages/api` go only to the application's `onRequestError`. Each of its compiled runtimes has a class that calls that.

import { wrap } from "../../runtime/wrap.ts";
import { frameworks } from "../../vocabulary/listening.ts";
import { errorText } from "../../vocabulary/thrown.ts";
import type { Switch } from "../switch.ts";
import { readNextMark } from "./next-mark.ts";
import { currentOperation } from "./routing.ts";

const METHOD = "instrumentationOnRequestError";

function noteError(error: unknown, where: unknown): void {
  // A stale page is rendered again behind the back of the request that found it.
  const operation = errorText(where, "revalidateReason") === "stale" ? undefined : currentOperation();
  operation?.noteCaught(error);
  // The mark on the request is about to become that of the page for errors.
  const route = errorText(where, "routerKind") === "Pages Router" ? errorText(where, "routePath") : "";
  if (operation !== undefined && route !== "") operation.route = route;
}

export function patchNextRuntime(exports: Record<string, { prototype?: object } | undefined>, power: Switch): void {
  frameworks.needContext = true;
  const classes = Object.keys(exports).filter((name) => name.endsWith("RouteModule"));
  for (const prototype of classes.flatMap((name) => exports[name]?.prototype ?? [])) {
    wrap(
      prototype,
      METHOD,
      (base) =>
        function (this: unknown, _request: unknown, error: unknown, _summary: unknown, where: unknown) {
          if (power.isOn) noteError(error, where);
          return Reflect.apply(base[METHOD], this, arguments);
        },
    );
  }
}

/** The errors of the edge runtime, which has a realm of its own, show only as the server renders its page for them. */
export function patchNextServer(exports: { default?: { prototype?: object } }, power: Switch): void {
  const prototype = exports.default?.prototype;
  if (prototype === undefined) return;
  wrap(
    prototype,
    "renderError",
    (base) =>
      function (this: unknown, error: unknown, request: { originalRequest?: unknown } | undefined) {
        const operation = power.isOn && error ? currentOperation() : undefined;
        operation?.noteCaught(error);
        if (operation !== undefined) readNextMark(request?.originalRequest ?? request, operation);
        return Reflect.apply(base.renderError, this, arguments);
      },
  );
}

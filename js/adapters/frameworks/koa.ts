// Koa 2 and 3, with `@koa/router`, which leaves the layers that matched on the context.

import type { HttpOperation } from "../../lifecycle/http.ts";
import { attempt } from "../../runtime/fault.ts";
import { wrap } from "../../runtime/wrap.ts";
import { readProperty } from "../../vocabulary/thrown.ts";
import { pathOf } from "../../vocabulary/url.ts";
import type { Switch } from "../switch.ts";
import { findBase, isNotFound, joinRoutes, operationFor, Routing } from "./routing.ts";

interface Layer {
  path: string | RegExp;
  methods?: string[];
  match(path: string): boolean;
}

interface KoaContext {
  originalUrl: string;
  matched?: Layer[];
  /** The path of the layer that was entered last, which may be a middleware's. */
  _matchedRoute?: string | RegExp;
  /** The last prefix that `koa-mount` took off. */
  mountPath?: string;
}

class KoaRouting extends Routing {
  private readonly context: KoaContext;

  constructor(operation: HttpOperation, base: string, context: KoaContext) {
    super(operation, base);
    this.context = context;
  }

  protected template(status: number): string | undefined {
    const { matched, _matchedRoute: entered } = this.context;
    const routes = Array.isArray(matched)
      ? matched.filter(({ methods }) => methods?.includes(this.operation.method))
      : [];
    const layer = routes.find(({ path }) => path === entered) ?? routes[0];
    if (layer === undefined || isNotFound(String(layer.path), status)) return undefined;
    return joinRoutes(this.prefixOf(layer), String(layer.path));
  }

  protected running(): string {
    return this.template(0) ?? `${this.context.mountPath ?? ""}/*`;
  }

  /** Mounts have no parameters, so the text that they took off is its own template. */
  private prefixOf(layer: Layer): string {
    const { mountPath, originalUrl } = this.context;
    const path = pathOf(originalUrl);
    if (typeof mountPath !== "string" || layer.match(path)) return "";
    const last = mountPath.replace(/\/$/, "");
    for (let at = path.indexOf(last); at >= 0; at = path.indexOf(last, at + 1)) {
      if (layer.match(path.slice(at + last.length) || "/")) return path.slice(0, at + last.length);
    }
    return "";
  }
}

export function patchKoa({ prototype }: { prototype: object }, power: Switch): void {
  wrap(
    prototype,
    "createContext",
    (base) =>
      function (this: unknown, request: { url: string }, response: unknown) {
        const context = Reflect.apply(base.createContext, this, arguments);
        const operation = power.isOn ? operationFor(response) : undefined;
        if (operation !== undefined)
          attempt(() => new KoaRouting(operation, findBase(operation, pathOf(request.url)) ?? "", context));
        return context;
      },
  );
  // Koa announces what it catches, and its guide has a middleware that catches do the same.
  wrap(
    prototype,
    "emit",
    (base) =>
      function (this: unknown, event: unknown, error: unknown, context: unknown) {
        if (event === "error" && power.isOn) operationFor(readProperty(context, "res"))?.noteCaught(error);
        return Reflect.apply(base.emit, this, arguments);
      },
  );
}

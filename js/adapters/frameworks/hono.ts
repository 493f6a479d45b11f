// Hono 4 and 5. An application's methods are its own fields, and its dispatch is private. But its router keeps each handler
// in a pair with its route, and only the dispatch reads that pair, so the handler can be replaced there unseen.

import type { HttpOperation } from "../../lifecycle/http.ts";
import { reportFault } from "../../runtime/fault.ts";
import { reportChanged } from "../../runtime/probe.ts";
import { addOperation, operationOf } from "../../runtime/slot.ts";
import { type Method, wrap } from "../../runtime/wrap.ts";
import { frameworks } from "../../vocabulary/listening.ts";
import type { Switch } from "../switch.ts";
import { currentOperation, findBase, isNotFound, isUnrouted, Routing } from "./routing.ts";

interface Route {
  path: string;
  method: string;
  handler: Method & { __COMPOSED_HANDLER?: Route["handler"] };
}

type Pair = [handler: Method, route: Route];

interface Router {
  match(method: string, path: string): [[Pair, unknown][]];
}

interface HonoContext {
  req: { method: string; path: string };
  error?: unknown;
  /** From Hono 5. */
  errorHandler?: unknown;
}

/** The default router tries several, and the last to be given a route is the one that it keeps. */
const routers = new WeakMap<Route, Router>();
const patched = new WeakSet<object>();

/** Hono itself knows a middleware only by its taking `next`. `use` is `all` by another name. */
function takesNext({ handler }: Route): boolean {
  let own = handler;
  while (own.__COMPOSED_HANDLER !== undefined) own = own.__COMPOSED_HANDLER;
  return own.length > 1;
}

function isMiddleware(route: Route): boolean {
  return route.path.endsWith("*") && takesNext(route);
}

class HonoRouting extends Routing {
  /** The last that was entered. */
  reached: Route;
  private readonly context: HonoContext;

  constructor(operation: HttpOperation, base: string, context: HonoContext, route: Route) {
    super(operation, base);
    this.context = context;
    this.reached = route;
  }

  protected template(status: number): string | undefined {
    const { reached, context } = this;
    if (context.error !== undefined) this.operation.noteCaught(context.error);
    const isEndpoint = reached.method === "ALL" ? !takesNext(reached) : !isMiddleware(reached);
    const route = isEndpoint ? reached : this.behindMiddleware(status);
    return route === undefined || isNotFound(route.path, status) ? undefined : route.path;
  }

  noteCaught(error: unknown): void {
    this.operation.noteCaught(error);
  }

  protected running(): string {
    return this.reached.path;
  }

  /** The route that a middleware kept the request from. With none, one that served a path of its own is the route. */
  private behindMiddleware(status: number): Route | undefined {
    const { reached } = this;
    const router = routers.get(reached) as Router;
    const { method, path } = this.context.req;
    const matched = router.match(method === "HEAD" ? "GET" : method, path)[0].map(([[, route]]) => route);
    const later = matched.slice(matched.indexOf(reached) + 1).find((route) => !isMiddleware(route));
    const isOwn = reached.method !== "ALL" || !reached.path.endsWith("*") || (status < 400 && reached.path !== "/*");
    return later ?? (isOwn && status !== 404 ? reached : undefined);
  }
}

/** Returns the routing, if this is the first handler of the request's own dispatch. */
function begin(context: HonoContext, route: Route): HonoRouting | undefined {
  try {
    const known = operationOf<HonoRouting>(context);
    if (known) known.reached = route;
    const operation = known === undefined ? currentOperation() : undefined;
    const base = operation && (isUnrouted(operation) ? "" : findBase(operation, context.req.path));
    if (operation === undefined || base === undefined) return undefined;
    const routing = new HonoRouting(operation, base, context, route);
    addOperation(context, routing);
    return routing;
  } catch (error) {
    reportFault(error);
    return undefined;
  }
}

function observe(pair: unknown, router: Router, power: Switch): void {
  const [handler, route] = Array.isArray(pair) ? (pair as Pair) : [];
  if (typeof handler !== "function" || typeof route?.handler !== "function" || typeof route.path !== "string") return;
  routers.set(route, router);
  if (route.handler !== handler) return;
  (pair as Pair)[0] = (context: HonoContext, next: unknown): unknown => {
    const routing = power.isOn ? begin(context, route) : undefined;
    if (routing === undefined || context.errorHandler !== undefined) return handler(context, next);
    // Hono 4 leaves an error on the context only if several handlers matched.
    const note = (error: unknown): void => routing.noteCaught(error);
    try {
      const result = handler(context, next);
      if (result instanceof Promise) Promise.prototype.then.call(result, undefined, note);
      return result;
    } catch (error) {
      note(error);
      throw error;
    }
  };
}

function observeAll(table: unknown, router: Router, power: Switch): void {
  if (typeof table !== "object" || table === null) return;
  if (Array.isArray(table) && typeof table[0] === "function") observe(table, router, power);
  else for (const each of Object.values(table)) observeAll(each, router, power);
}

function patchRouter(prototype: object, power: Switch): void {
  if (patched.has(prototype)) return;
  patched.add(prototype);
  frameworks.needContext = true;
  if (!("match" in prototype || "buildAllMatchers" in prototype))
    reportChanged("A router of Hono", "its routes and errors are not recorded");
  // The default router hands its routes to one of these at the first request. The fastest then builds all its answers.
  wrap(
    prototype,
    "add",
    (base) =>
      function (this: Router, _method: unknown, _path: unknown, pair: unknown) {
        observe(pair, this, power);
        return Reflect.apply(base.add, this, arguments);
      },
  );
  const name = "buildAllMatchers" in prototype ? "buildAllMatchers" : "match";
  wrap(
    prototype,
    name,
    (base) =>
      function (this: Router) {
        const result = Reflect.apply(base[name], this, arguments);
        observeAll(name === "match" ? result?.[0] : result, this, power);
        return result;
      },
  );
}

export function patchHonoRouter(exports: Record<string, { prototype?: object }>, power: Switch): void {
  for (const [name, { prototype }] of Object.entries(exports))
    if (name.endsWith("Router") && prototype) patchRouter(prototype, power);
}

/** The default router's own routers are private, so its pairs are met in its answers. It replaces its `match` at the first. */
export function patchHonoApplication({ router }: { router?: Router }, power: Switch): void {
  if (typeof router?.match !== "function" || patched.has(router)) return;
  patched.add(router);
  frameworks.needContext = true;
  const watch = (): void =>
    wrap(router, "match", (base) => {
      function match(this: Router): unknown {
        const result = Reflect.apply(base.match, this, arguments);
        if (this.match !== match) watch();
        for (const [pair] of result?.[0] ?? []) observe(pair, this, power);
        return result;
      }
      return match;
    });
  watch();
}

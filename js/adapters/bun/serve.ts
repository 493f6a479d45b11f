// `Bun.serve`: gives Bun a copy of the options in which each handler is wrapped. The caller gets Bun's own server.

import { reportFault } from "../../runtime/fault.ts";
import { Request } from "../../runtime/fetch-classes.ts";
import { isNodeServer } from "../../runtime/internals/bun-server.ts";
import { operationOf, setOperation } from "../../runtime/slot.ts";
import { type Method, overlay, wrap } from "../../runtime/wrap.ts";
import { currentContext } from "../../vocabulary/context.ts";
import { setAll } from "../../vocabulary/injection.ts";
import { noteApplication, noteRequest } from "../frameworks/arrivals.ts";
import { Switch } from "../switch.ts";
import { claimFailure, ServeOperation, Site } from "./serve-operation.ts";

type Options = Record<string, unknown>;

const METHODS = ["GET", "HEAD", "POST", "PUT", "DELETE", "CONNECT", "OPTIONS", "TRACE", "PATCH", "QUERY"];

let power = new Switch();
const sites = new WeakMap<object, Site>();
const wrappedPrototypes = new WeakSet<object>();
const wrappers = new WeakSet<object>();

export function installBunServe(given: Switch): void {
  power = given;
  wrap(
    Bun,
    "serve",
    (base) =>
      function (this: unknown, ...args: unknown[]) {
        // Bun's own node:http server comes through here, and its adapter counts those requests.
        if (!isObject(args[0]) || isNodeServer(args[0])) return Reflect.apply(base.serve, this, args);
        const site = new Site();
        const server = base.serve.call(this, observeOptions(args[0], site), ...args.slice(1));
        site.server = server;
        sites.set(server, site);
        wrapServerMethods(Object.getPrototypeOf(server));
        return server;
      },
  );
}

function isObject(value: unknown): value is Options {
  return (typeof value === "object" && value !== null) || typeof value === "function";
}

function wrapServerMethods(prototype: object): void {
  if (wrappedPrototypes.has(prototype)) return;
  wrappedPrototypes.add(prototype);
  try {
    wrap(prototype, "reload", observeReload);
    wrap(prototype, "upgrade", observeUpgrade);
    wrap(prototype, "fetch", observeOwnRequest);
  } catch (error) {
    reportFault(error);
  }
}

function observeReload(base: { reload: Method }): Method {
  return function (this: object, ...args: unknown[]) {
    const site = sites.get(this);
    if (site !== undefined && isObject(args[0])) args[0] = observeOptions(args[0], site);
    return Reflect.apply(base.reload, this, args);
  };
}

/** Bun calls the handler before `server.fetch` returns. */
function observeOwnRequest(base: { fetch: Method }): Method {
  return function (this: object, ...args: unknown[]) {
    const site = sites.get(this);
    if (site === undefined) return Reflect.apply(base.fetch, this, args);
    site.caller = currentContext();
    try {
      return Reflect.apply(base.fetch, this, args);
    } finally {
      site.caller = undefined;
    }
  };
}

function observeUpgrade(base: { upgrade: Method }): Method {
  return function (this: unknown, ...args: unknown[]) {
    const [request, options = {}] = args;
    const operation = request instanceof Request ? operationOf<ServeOperation>(request) : undefined;
    // Many handlers offer every request for an upgrade, and answer it themselves when Bun declines.
    if (!operation?.isOpen || operation.requestHeader("sec-websocket-key") === undefined || !isObject(options)) {
      return Reflect.apply(base.upgrade, this, args);
    }
    let headers: Headers | undefined;
    try {
      headers = new Headers(options.headers as Bun.HeadersInit | undefined);
      const injection = operation.inject();
      if (injection !== undefined) {
        setAll(headers, injection);
        // Bun takes the subprotocol out of the Headers that it is given.
        args[1] = overlay(options, { headers: new Headers(headers) });
      }
    } catch {
      // The application's headers are invalid, which Bun is about to say.
    }
    const upgraded = Reflect.apply(base.upgrade, this, args);
    if (upgraded) operation.upgraded(headers);
    return upgraded;
  };
}

function observeOptions(options: Options, site: Site): Options {
  noteApplication(options);
  const { fetch, error, websocket } = options;
  const replacements: Options = {};
  if (typeof fetch === "function") replacements.fetch = observeHandler(fetch as Method, undefined, site);
  if (typeof error === "function") replacements.error = observeErrorHandler(error as Method);
  for (const key of ["routes", "static"]) {
    const routes = options[key];
    if (!isObject(routes) || Array.isArray(routes)) continue;
    const observed = Object.entries(routes).map(([route, target]) => [route, observeRoute(target, route, site)]);
    replacements[key] = Object.fromEntries(observed);
  }
  site.handlesErrors ||= typeof error === "function";
  site.upgrades ||= Boolean(websocket);
  return overlay(options, replacements);
}

/** Static responses, files and HTML bundles stay as they are: Bun serves them without running JavaScript. */
function observeRoute(target: unknown, route: string, site: Site): unknown {
  if (typeof target === "function") return observeHandler(target as Method, route, site);
  if (!isObject(target)) return target;
  const methods = METHODS.filter((method) => typeof target[method] === "function");
  const observed = methods.map((method) => [method, observeHandler(target[method] as Method, route, site)]);
  return methods.length === 0 ? target : overlay(target, Object.fromEntries(observed));
}

function observeHandler(handler: Method, route: string | undefined, site: Site): Method {
  // Another wrapper of Bun.serve may hand `reload` the handlers that it got from us.
  if (wrappers.has(handler)) return handler;
  function observed(this: unknown, ...args: unknown[]): unknown {
    const operation = power.isOn ? begin(args[0] as Request, route, site) : undefined;
    return operation === undefined ? Reflect.apply(handler, this, args) : operation.serve(handler, this, args);
  }
  wrappers.add(observed);
  return observed;
}

function begin(request: Request, route: string | undefined, site: Site): ServeOperation | undefined {
  try {
    noteRequest();
    const operation = new ServeOperation(request, route, site);
    if (site.upgrades) setOperation(request, operation);
    const { caller } = site;
    // The handler may run the event loop, and other requests with it, before it returns.
    if (caller !== undefined) site.caller = undefined;
    operation.start(caller);
    return operation;
  } catch (error) {
    reportFault(error);
    return undefined;
  }
}

function observeErrorHandler(handler: Method): Method {
  return function (this: unknown, ...args: unknown[]) {
    const operation = claimFailure(args[0]);
    if (operation === undefined) return Reflect.apply(handler, this, args);
    return operation.serve(handler, this, args);
  };
}

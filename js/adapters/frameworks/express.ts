// Express 4 and 5. A request is followed from router to router, and not from layer to layer: that would cost more, and put
// our frames in the stack that Express prints on its error page.

import type { HttpOperation } from "../../lifecycle/http.ts";
import { attempt } from "../../runtime/fault.ts";
import { type Method, wrap } from "../../runtime/wrap.ts";
import { readProperty } from "../../vocabulary/thrown.ts";
import { pathOf } from "../../vocabulary/url.ts";
import type { Switch } from "../switch.ts";
import { type Layer, matchLayer, ownPath, type Route, type Router, toTemplate } from "./express-mounts.ts";
import { findBase, isNotFound, joinRoutes, operationFor, Routing } from "./routing.ts";

interface Request {
  url: string;
  baseUrl?: string;
  app?: { mountpath?: unknown };
}

/** A router that the request has entered. */
interface Mount {
  router: Router | undefined;
  app: Request["app"];
  /** The real text of all the mounts down to this one, and the rest of the URL. */
  text: string;
  url: string;
  parent: Mount | undefined;
}

class ExpressRouting extends Routing {
  private readonly request: Request;
  private current: Mount | undefined = undefined;
  private route: Route | undefined = undefined;
  private routeMount: Mount | undefined = undefined;
  private hasFallenThrough = false;

  constructor(operation: HttpOperation, base: string, request: Request) {
    super(operation, base);
    this.request = request;
  }

  /** Returns the callback for the router to leave by. */
  enter(router: Router, done: Method): Method {
    const [routing, parent] = [this, this.current];
    this.noteRoute();
    this.current = this.here(router);
    return function (this: unknown, error: unknown) {
      routing.noteRoute();
      routing.current = parent;
      routing.hasFallenThrough = parent === undefined && !error;
      noteError(routing.operation, error);
      return Reflect.apply(done, this, arguments);
    };
  }

  protected template(status: number): string | undefined {
    this.noteRoute();
    const { route, routeMount } = this;
    if (route?.path === undefined || routeMount === undefined || (status === 404 && this.hasFallenThrough))
      return undefined;
    const [prefix, own] = [templateOf(routeMount), ownPath(route, pathOf(routeMount.url))];
    return prefix === undefined || isNotFound(own, status) ? undefined : joinRoutes(prefix, own);
  }

  protected running(): string | undefined {
    const prefix = templateOf(this.here(undefined));
    return prefix === undefined ? undefined : `${prefix}/*`;
  }

  private here(router: Router | undefined): Mount {
    const { app, baseUrl, url } = this.request;
    return { router, app, text: baseUrl ?? "", url, parent: this.current };
  }

  /** A route that is new since the last look belongs to the router that the request is in. */
  private noteRoute(): void {
    const route = readProperty(this.request, "route") as Route | undefined;
    if (route === this.route) return;
    this.route = route;
    this.routeMount = this.current;
  }
}

function templateOf({ router, app, text, parent }: Mount): string | undefined {
  if (parent === undefined) return "";
  const [above, own] = [templateOf(parent), text.slice(parent.text.length)];
  if (above === undefined || own === "") return above;
  const layers = parent.router?.stack?.filter(({ route }) => route === undefined) ?? [];
  const templates = (isLikely: (layer: Layer) => boolean): string[] | undefined => {
    const found = layers.filter(isLikely).flatMap((layer) => {
      const match = matchLayer(layer, own);
      return (match?.path === own && toTemplate(layer, match)) || [];
    });
    return found.length > 0 ? found : undefined;
  };
  const isHandle = ({ handle }: Layer): boolean => handle === router || (app !== parent.app && handle === app);
  // A function that calls the router hides it, so then any layer that takes the same text may be the one.
  const found = layers.some(isHandle)
    ? (templates(isHandle) ?? templates(({ name }) => name === "<anonymous>"))
    : (templates(({ name }) => app !== parent.app && name === "mounted_app") ?? templates(() => true));
  const part = found?.find((each) => each === app?.mountpath) ?? found?.find((each) => each === own) ?? found?.at(-1);
  return part === undefined ? undefined : above + part;
}

function noteError(operation: HttpOperation | undefined, error: unknown): void {
  if (error && error !== "route" && error !== "router") operation?.noteCaught(error);
}

function routingFor(request: Request, response: unknown): ExpressRouting | undefined {
  const operation = operationFor(response);
  if (operation === undefined || operation.dispatch instanceof ExpressRouting)
    return operation?.dispatch as ExpressRouting;
  // Beneath a framework that is not ours to nest in, it is middleware, and has a route only if one of its own matches.
  return new ExpressRouting(operation, findBase(operation, pathOf(request.url)) ?? "", request);
}

/** Routers inherit from Express 4's export itself. */
export function patchExpressRouter(exports: { prototype: object }, power: Switch): void {
  wrap(
    Object.hasOwn(exports, "handle") ? exports : exports.prototype,
    "handle",
    (base) =>
      function (this: Router, request: Request, response: unknown, done: unknown) {
        if (power.isOn && typeof done === "function")
          arguments[2] = attempt(() => routingFor(request, response)?.enter(this, done as Method)) ?? done;
        return Reflect.apply(base.handle, this, arguments);
      },
  );
}

export function patchExpressLayer({ prototype }: { prototype: object }, power: Switch): void {
  const name = "handleError" in prototype ? "handleError" : "handle_error";
  wrap(
    prototype,
    name,
    (base) =>
      function (this: Layer, error: unknown, _request: unknown, response: unknown) {
        if (power.isOn) noteError(operationFor(response), error);
        return Reflect.apply(base[name], this, arguments);
      },
  );
}

// The route of an Express that could not be patched, as in a bundle, from what it leaves on the request.
//
// `request.route` has only the last part. `request.baseUrl` has the rest, but with real values where the mount path has
// parameters, and is gone by the time an error handler answers. So the mounts are found in the routers and matched again.

import { type Layer, matchLayer, type Route, type Router, toTemplate } from "./express-mounts.ts";
import { isNotFound, joinRoutes } from "./routing.ts";

interface App {
  _router?: Router;
  router?: Router;
  parent?: App;
  path(): string;
}

interface Request {
  route?: Route;
  app?: App;
  originalUrl?: string;
}

/** For each route, every chain of mounted routers that leads to it. */
const mountsByRoute = new WeakMap<object, Layer[][]>();

export function searchExpress({ route, app, originalUrl = "" }: Request, status: number): string | undefined {
  if (route?.path === undefined || typeof app?.path !== "function") return undefined;
  let chains = mountsByRoute.get(route);
  if (chains === undefined) {
    chains = findMounts((app._router ?? app.router)?.stack ?? [], route, []);
    if (chains.length > 0) mountsByRoute.set(route, chains);
  }
  const appPrefix = app.parent ? app.path().replace(/\/+/g, "/").replace(/\/$/, "") : "";
  const own = String(route.path);
  for (const chain of isNotFound(own, status) ? [] : chains) {
    const prefix = chain.length === 0 ? "" : matchMounts(chain, below(appPrefix, originalUrl));
    if (prefix !== undefined) return joinRoutes(appPrefix + prefix, own);
  }
  return undefined;
}

/** The URL's path, less as many segments as `prefix` has. */
function below(prefix: string, url: string): string {
  return `/${(url.split("?")[0] as string).split("/").slice(prefix.split("/").length).join("/")}`;
}

function findMounts(stack: Layer[], route: object, above: Layer[]): Layer[][] {
  return stack.flatMap((layer) => {
    if (layer.route === route) return [above];
    const inner = layer.handle?.stack;
    return Array.isArray(inner) && !above.includes(layer) ? findMounts(inner, route, [...above, layer]) : [];
  });
}

function matchMounts(chain: Layer[], path: string): string | undefined {
  let [template, rest] = ["", path];
  for (const layer of chain) {
    if (layer.slash || layer.regexp?.fast_slash) continue;
    const match = matchLayer(layer, rest);
    const part = match && toTemplate(layer, match);
    if (match === undefined || part === undefined) return undefined;
    template += part;
    rest = rest.slice(match.path.length) || "/";
  }
  return template;
}

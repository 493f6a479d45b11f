// The route template of an Express 4 or 5 request, read from what Express leaves on it.
//
// `request.route` has only the last part. `request.baseUrl` has the rest, but with real values where the mount path has
// parameters, and is gone by the time an error handler answers. So the mounts are found in the routers and matched again.

import { routeReaders } from "../node/routes.ts";
import type { Switch } from "../switch.ts";

interface Layer {
  route?: object;
  handle?: { stack?: Layer[] };
  /** Express 4. */
  regexp?: RegExp & { fast_slash?: boolean };
  keys?: { name: string | number }[];
  /** Express 5. */
  slash?: boolean;
  matchers?: ((path: string) => { path: string; params: Record<string, unknown> } | false)[];
}

interface Match {
  path: string;
  parameters: Record<string, unknown>;
}

interface App {
  _router?: { stack: Layer[] };
  router?: { stack: Layer[] };
  parent?: App;
  path(): string;
}

interface ExpressRequest {
  route?: { path?: unknown };
  app?: App;
  originalUrl?: string;
}

/** For each route, every chain of mounted routers that leads to it. */
const mountsByRoute = new WeakMap<object, Layer[][]>();
const spellings = new WeakMap<Layer, string>();

export function installExpress(power: Switch): void {
  routeReaders.push((request) => (power.isOn ? tryRoute(request) : undefined));
}

function tryRoute(request: ExpressRequest): string | undefined {
  try {
    return request.route === undefined ? undefined : findRoute(request);
  } catch {
    // Another framework's `route`.
    return undefined;
  }
}

function findRoute({ route, app, originalUrl = "" }: ExpressRequest): string | undefined {
  if (route?.path === undefined || typeof app?.path !== "function") return undefined;
  let chains = mountsByRoute.get(route);
  if (chains === undefined) {
    chains = findMounts((app._router ?? app.router)?.stack ?? [], route, []);
    if (chains.length > 0) mountsByRoute.set(route, chains);
  }
  const appPrefix = app.parent ? app.path().replace(/\/+/g, "/").replace(/\/$/, "") : "";
  const own = String(route.path);
  for (const chain of chains) {
    const prefix = chain.length === 0 ? "" : matchMounts(chain, below(appPrefix, originalUrl));
    if (prefix !== undefined) return appPrefix + prefix + (own === "/" && appPrefix + prefix !== "" ? "" : own);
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

/** Nothing matches a mount that is a regular expression, since it has no template to recover. */
function matchLayer(layer: Layer, path: string): Match | undefined {
  for (const matcher of layer.matchers ?? []) {
    const match = matcher.name !== "regexpMatcher" && matcher(path);
    if (match) return { path: match.path.replace(/\/$/, ""), parameters: match.params };
  }
  const match = layer.regexp?.source.endsWith("(?=\\/|$)") ? layer.regexp.exec(path) : null;
  if (!match) return undefined;
  const named = (layer.keys ?? []).flatMap(({ name }, i) =>
    match[i + 1] ? [[name, decodeURIComponent(match[i + 1] as string)]] : [],
  );
  return { path: match[0].replace(/\/$/, ""), parameters: Object.fromEntries(named) };
}

/** Puts each parameter's name where its value is. If one cannot be placed there is no template, which holds no real value. */
function toTemplate(layer: Layer, { path, parameters }: Match): string | undefined {
  let [template, from] = ["", 0];
  for (const [name, value] of Object.entries(parameters)) {
    const written = [String(value), encodeURIComponent(String(value))].find((text) => path.includes(text, from));
    if (!written) return undefined;
    // The value may also be fixed text, as in /users/users. Its own place is the one where lengthening it shows.
    const isItsPlace = (end: number): boolean =>
      matchLayer(layer, `${path.slice(0, end)}0${path.slice(end)}`)?.parameters[name] === `${value}0`;
    let at = path.indexOf(written, from);
    while (at >= 0 && !isItsPlace(at + written.length)) at = path.indexOf(written, at + 1);
    if (at < 0) return undefined;
    template += `${path.slice(from, at)}:${name}`;
    from = at + written.length;
  }
  template += path.slice(from);
  // Express ignores letter case, so the first spelling stands for all.
  const first = spellings.get(layer) ?? template;
  spellings.set(layer, first);
  return first.toLowerCase() === template.toLowerCase() ? first : template.toLowerCase();
}

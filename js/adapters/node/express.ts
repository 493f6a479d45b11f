// The route template of an Express 4 or 5 request, read from what Express leaves on it.
//
// `request.route` has only the last part. `request.baseUrl` has the rest, but with real values where the mount path has
// parameters, and is gone by the time an error handler answers. So the mounts are found in the routers and matched again.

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

export function expressRoute(request: object | undefined): string | undefined {
  try {
    return (request as ExpressRequest | undefined)?.route === undefined
      ? undefined
      : readRoute(request as ExpressRequest);
  } catch {
    // Another framework's `route`.
    return undefined;
  }
}

function readRoute({ route, app, originalUrl = "" }: ExpressRequest): string | undefined {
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
    if (match === undefined) return undefined;
    const matched = match.path.replace(/\/$/, "");
    const segments = matched.split("/");
    // From the right, since a value may equal a fixed segment before it, as in /users/users.
    let limit = segments.length;
    for (const [name, value] of match.parameters.reverse()) {
      const at = segments.findLastIndex(
        (segment, i) => i < limit && [segment, decoded(segment)].includes(value as string),
      );
      // A parameter that is not a whole segment cannot be put back, and a template must hold no real value.
      if (at < 0) return undefined;
      segments[at] = `:${name}`;
      limit = at;
    }
    template += segments.join("/");
    rest = rest.slice(matched.length) || "/";
  }
  return template;
}

function matchLayer(layer: Layer, path: string): { path: string; parameters: [string, unknown][] } | undefined {
  for (const matcher of layer.matchers ?? []) {
    const match = matcher(path);
    if (match) return { path: match.path, parameters: Object.entries(match.params) };
  }
  const match = layer.regexp?.exec(path);
  if (!match) return undefined;
  const parameters = (layer.keys ?? []).map(({ name }, i): [string, unknown] => [String(name), match[i + 1]]);
  return { path: match[0], parameters: parameters.filter(([, value]) => value !== undefined) };
}

function decoded(segment: string): string {
  try {
    return decodeURIComponent(segment);
  } catch {
    return segment;
  }
}

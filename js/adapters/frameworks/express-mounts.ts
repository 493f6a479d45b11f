// The template of an Express mount. Before `router` 2.3 a layer does not keep its path, so that is recovered from a match.

export interface Layer {
  name?: string;
  route?: Route;
  handle?: Router;
  /** Express 4. */
  regexp?: RegExp & { fast_slash?: boolean };
  keys?: { name: string | number }[];
  /** Express 5. */
  rawPath?: unknown;
  slash?: boolean;
  matchers?: ((path: string) => { path: string; params: Record<string, unknown> } | false)[];
}

export interface Router {
  stack?: Layer[];
}

export interface Route {
  path?: unknown;
  stack?: Layer[];
}

interface Match {
  path: string;
  parameters: Record<string, unknown>;
}

const alternatives = new WeakMap<Route, (readonly [unknown, { match(path: string): unknown }])[]>();
const spellings = new WeakMap<Layer, string>();

/** Nothing matches a mount that is a regular expression, since it has no template to recover. */
export function matchLayer(layer: Layer, path: string): Match | undefined {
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
export function toTemplate(layer: Layer, { path, parameters }: Match): string | undefined {
  if (typeof layer.rawPath === "string") return layer.rawPath.replace(/\/$/, "");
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

/** The path of a route, or of its paths the one that matches. */
export function ownPath(route: Route, path: string): string {
  const Layer = route.stack?.[0]?.constructor as new (...args: unknown[]) => { match(path: string): unknown };
  if (!Array.isArray(route.path) || Layer === undefined) return String(route.path);
  const members =
    alternatives.get(route) ??
    route.path.flat(9).map((each) => [each, new Layer(each, { end: true }, Object)] as const);
  alternatives.set(route, members);
  const matches = ([, layer]: (typeof members)[number]): unknown => {
    try {
      return layer.match(path);
    } catch {
      // It matched, with a parameter that does not decode.
      return true;
    }
  };
  return String(members.find(matches)?.[0] ?? route.path);
}

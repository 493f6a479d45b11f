// What Bun will request for a `fetch`'s URL. Parsing costs as much as the rest of a call's start, and a service mostly calls
// a few origins with paths that the parser would leave as they are. Those are recognised without it.

export interface Href {
  scheme: string;
  authority: string;
  /** Absolute, if the URL has credentials. */
  target: string;
}

const REMEMBERED_ORIGINS = 8;
/** A character that the parser may escape or drop, or the start of a dot segment. */
const MAY_BE_REWRITTEN = /[^\w~?=&%:,;+*!$@()./-]|\/[.%]/;

/** Each prefix is how a parsed URL began, up to the first slash of its path. */
const origins: { prefix: string; scheme: string; authority: string }[] = [];

/** Nothing for a scheme other than HTTP's. Throws for what is not a URL. */
export function readHref(given: string | URL): Href | undefined {
  if (typeof given === "string") {
    for (let i = 0; i < origins.length; i++) {
      const { prefix, scheme, authority } = origins[i] as (typeof origins)[number];
      if (!given.startsWith(prefix)) continue;
      const target = given.slice(prefix.length - 1);
      if (!MAY_BE_REWRITTEN.test(target)) return { scheme, authority, target };
    }
  }
  // A fragment is never sent, and may hold a token.
  return parse((given instanceof URL ? given : new URL(given)).href.split("#", 1)[0] as string);
}

function parse(href: string): Href | undefined {
  const scheme = href.startsWith("http://") ? "http" : href.startsWith("https://") ? "https" : undefined;
  if (scheme === undefined) return undefined;
  const pathStart = href.indexOf("/", scheme.length + 3);
  const authority = href.slice(scheme.length + 3, pathStart);
  if (authority.includes("@")) return { scheme, authority, target: href };
  if (!origins.some((origin) => origin.authority === authority && origin.scheme === scheme)) {
    if (origins.unshift({ prefix: `${scheme}://${authority}/`, scheme, authority }) > REMEMBERED_ORIGINS) origins.pop();
  }
  return { scheme, authority, target: href.slice(pathStart) };
}

export function toUrl({ scheme, authority, target }: Href): URL {
  return new URL(target.startsWith("/") ? `${scheme}://${authority}${target}` : target);
}

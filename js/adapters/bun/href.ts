// What Bun will request for a `fetch`'s URL. Parsing costs as much as the rest of a call's start, and a service mostly calls
// a few origins with paths that the parser would leave as they are. Those are recognised without it, by a prefix
// that has been through the parser. `vocabulary/origin.ts` only joins and splits text.

export interface Href {
  scheme: string;
  authority: string;
  /** Absolute, if the URL has credentials. */
  target: string;
}

export interface Origin {
  /** How a URL begins, up to the first slash of its path. */
  prefix: string;
  scheme: string;
  authority: string;
}

const REMEMBERED_ORIGINS = 8;
/** A character that the parser may escape or drop, or the start of a dot segment. */
const MAY_BE_REWRITTEN = /[^\w~?=&%:,;+*!$@()./-]|\/[.%]/;

/** Those of the URLs that were parsed last. */
const origins: Origin[] = [];

/** Nothing for a scheme other than HTTP's. Throws for what is not a URL. */
export function readHref(given: string | URL): Href | undefined {
  if (typeof given === "string") {
    for (let i = 0; i < origins.length; i++) {
      const { prefix, scheme, authority } = origins[i] as Origin;
      if (!given.startsWith(prefix)) continue;
      const target = given.slice(prefix.length - 1);
      if (!MAY_BE_REWRITTEN.test(target)) return { scheme, authority, target };
    }
  }
  // A fragment is never sent, and may hold a token.
  return parse((given instanceof URL ? given : new URL(given)).href.split("#", 1)[0] as string);
}

function parse(href: string): Href | undefined {
  const origin = readOrigin(href);
  if (origin === undefined) return undefined;
  const { prefix, scheme, authority } = origin;
  if (authority.includes("@")) return { scheme, authority, target: href };
  if (!origins.some((known) => known.prefix === prefix) && origins.unshift(origin) > REMEMBERED_ORIGINS) origins.pop();
  return { scheme, authority, target: href.slice(prefix.length - 1) };
}

/** For a URL as Bun writes it. Nothing unless it has HTTP's scheme and a path. */
export function readOrigin(url: string): Origin | undefined {
  const scheme = url.startsWith("http://") ? "http" : url.startsWith("https://") ? "https" : undefined;
  const pathStart = scheme === undefined ? -1 : url.indexOf("/", scheme.length + 3);
  if (scheme === undefined || pathStart < 0) return undefined;
  return { prefix: url.slice(0, pathStart + 1), scheme, authority: url.slice(scheme.length + 3, pathStart) };
}

export function toUrl({ scheme, authority, target }: Href): URL {
  return new URL(target.startsWith("/") ? `${scheme}://${authority}${target}` : target);
}

// Bun sends a request's headers on to wherever it is redirected. When what we inject depends on the destination, the
// redirect is followed here instead, by the Fetch standard's rules, so that each hop is judged on its own.

import { isBunSince } from "../../runtime/version.ts";
import { overlay } from "../../runtime/wrap.ts";

const MOST_HOPS = 126;
/** Bun 1.3 has no `maxRedirects`, and takes an empty Location for the same URL. */
const isRecent = isBunSince("1.4.0");
const REDIRECTS = [301, 302, 303, 307, 308];
const BODY_HEADERS = ["content-encoding", "content-language", "content-length", "content-location", "content-type"];
const ORIGIN_HEADERS = ["authorization", "cookie", "host", "proxy-authorization"];

/** What is needed to send a request again, taken before it is first sent. */
export class Replay {
  private readonly url: URL;
  private readonly method: string;
  private readonly headers: Headers;
  private readonly init: RequestInit;
  private readonly spare: Request | undefined;

  constructor(
    url: URL,
    method: string,
    headers: Headers | undefined,
    request: Request | undefined,
    init: RequestInit | undefined,
  ) {
    this.url = url;
    this.method = method;
    this.headers = new Headers(headers);
    this.init = overlay(init ?? {}, { signal: init?.signal ?? request?.signal });
    const bodyIsInRequest = request !== undefined && init?.body === undefined && method !== "GET" && method !== "HEAD";
    this.spare = bodyIsInRequest && !request.bodyUsed ? (request.clone() as Request) : undefined;
  }

  static isRedirect(response: Response): boolean {
    const location = response.headers.get("location");
    return REDIRECTS.includes(response.status) && location !== null && (location !== "" || !isRecent);
  }

  /** Sends the next hop through `send`, and resolves with the last response. */
  async follow(
    response: Response,
    hops: number,
    send: (url: URL, init: RequestInit) => Promise<Response>,
  ): Promise<Response> {
    response.body?.cancel().catch(() => {});
    // A header's characters are its bytes, which the parser would encode a second time.
    const location = (response.headers.get("location") as string).replace(
      /[\x80-\xff]/g,
      (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase()}`,
    );
    const target = URL.parse(location, this.url.href);
    const mostHops = (isRecent ? (this.init as BunFetchRequestInit).maxRedirects : undefined) ?? MOST_HOPS;
    if (hops >= Math.min(mostHops, MOST_HOPS))
      throw failure("TooManyRedirects", "The response redirected too many times");
    if (target === null) throw failure("RedirectURLInvalid", "The response redirected to an invalid URL");
    if (target.protocol !== "http:" && target.protocol !== "https:") {
      throw failure("UnsupportedRedirectProtocol", "The response redirected to a URL that is not HTTP");
    }
    const { headers } = this;
    const keepsBody =
      response.status === 303 ? this.method === "HEAD" : response.status > 302 || this.method !== "POST";
    const dropped = [...(keepsBody ? [] : BODY_HEADERS), ...(target.origin === this.url.origin ? [] : ORIGIN_HEADERS)];
    // Bun sent the type of a Request's body without its being a header, and the bytes alone have none.
    const impliedType = headers.has("content-type") ? null : this.spare?.headers.get("content-type");
    if (impliedType) headers.set("content-type", impliedType);
    for (const name of dropped) headers.delete(name);
    const body = keepsBody ? (this.init.body ?? (await this.spare?.arrayBuffer())) : undefined;
    const last = await send(target, overlay(this.init, { method: keepsBody ? this.method : "GET", headers, body }));
    return last.redirected ? last : Object.defineProperty(last, "redirected", { value: true });
  }
}

function failure(code: string, message: string): Error {
  return Object.assign(new TypeError(message), { code });
}

// The response to a client, in HTTP/1 or HTTP/2: its framing, its trailers, and how it is broken off.

import type { ServerResponse } from "node:http";
import type { Http2ServerResponse } from "node:http2";
import type { TrailerFields } from "../../../index.js";
import { native } from "../../runtime/addon.ts";
import { restoreTrailerLines, saysChunked, trailerLines } from "../../runtime/internals/http-fields.ts";
import { isBun } from "../../runtime/version.ts";
import { headerText } from "../../vocabulary/header-lists.ts";
import { hasHttp1Trailers, NO_HTTP1_TRAILERS, unsupported } from "./support.ts";

/** Where the headers wait until they are sent: the response itself, or a framework's reply. */
export interface Head {
  getHeader(name: string): unknown;
  removeHeader(name: string): unknown;
}

const HTTP1_ONLY = ["connection", "keep-alive", "proxy-connection", "transfer-encoding", "upgrade"];

export class Downstream {
  readonly response: ServerResponse;
  private readonly stream: Http2ServerResponse["stream"] | undefined;
  /** Set by `frame`. */
  private isChunked = false;

  constructor(response: unknown) {
    const given = response as Partial<ServerResponse> | undefined;
    if (typeof given?.addTrailers !== "function" || typeof given.writeHead !== "function" || !given.req) {
      throw unsupported("response", response, "a ServerResponse or an Http2ServerResponse");
    }
    this.response = response as ServerResponse;
    this.stream = given.req.httpVersionMajor === 2 ? (response as Http2ServerResponse).stream : undefined;
  }

  get asksForTrailers(): boolean {
    return native.acceptsTrailers(headerText(this.response.req.headers.te) ?? "");
  }

  get isGone(): boolean {
    if (this.stream) return this.stream.destroyed || this.stream.closed;
    return this.response.destroyed || this.response.socket?.destroyed === true;
  }

  get isBodiless(): boolean {
    const { statusCode, req } = this.response;
    const isReset = statusCode === 205 && this.stream !== undefined;
    return req.method === "HEAD" || statusCode === 204 || statusCode === 304 || isReset;
  }

  /** Whether the protocol and the status leave a place for trailers. */
  get allowsTrailers(): boolean {
    return !this.isBodiless && this.response.req.httpVersion !== "1.0";
  }

  /** Calls `listener` when the response is over, whether sent or broken off. */
  onClose(listener: () => void): void {
    if (this.isGone) queueMicrotask(listener);
    // The compatibility API keeps a HEAD response's "close" to itself until that response is ended.
    else (this.stream ?? this.response).once("close", listener);
  }

  /** Makes the headers, which may be copies of the upstream's, fit this connection. */
  frame(head: Head, expectsTrailers: boolean): void {
    const { response } = this;
    if (response.headersSent) {
      this.isChunked = isBun ? head.getHeader("content-length") === undefined : saysChunked(response);
      return;
    }
    const remove = (name: string): unknown => head.getHeader(name) !== undefined && head.removeHeader(name);
    const carries = expectsTrailers && this.allowsTrailers && (this.stream !== undefined || hasHttp1Trailers);
    if (!carries) remove("trailer");
    if (this.stream) {
      HTTP1_ONLY.forEach(remove);
    } else if (carries) {
      remove("content-length");
    } else if (!this.allowsTrailers) {
      remove("transfer-encoding");
    }
    this.isChunked = head.getHeader("content-length") === undefined;
  }

  /** Adds trailers to those that the application has set. They leave when the response is ended. */
  addTrailers(fields: TrailerFields): void {
    const { response } = this;
    const entries = Object.entries(fields);
    if (entries.length === 0 || !this.allowsTrailers || this.isGone) return;
    if (!this.stream && !hasHttp1Trailers) {
      native.warn(NO_HTTP1_TRAILERS);
      return;
    }
    if (!this.stream && !this.isChunked) {
      native.warn("Dropped the trailers of a response whose Content-Length had been sent");
      return;
    }
    // Headers that leave with the end of an empty body would close the message before its trailers.
    if (!response.headersSent) response.flushHeaders();
    if (this.stream) {
      // HTTP/2 throws on several values for a name that it knows to take one.
      const joined = entries.map(([name, value]) => [name, name === "set-cookie" ? value : headerText(value)]);
      response.addTrailers(Object.fromEntries(joined));
      return;
    }
    const earlier = trailerLines(response);
    response.addTrailers(fields);
    restoreTrailerLines(response, earlier);
  }

  /** Breaks the response off in a way that no client can take for its end. Without `error`, HTTP/2 would signal success. */
  abort(error: unknown): void {
    const { response } = this;
    // An HTTP/1.0 body ends when its connection closes, so only a reset shows the difference.
    if (response.req.httpVersion === "1.0") {
      try {
        response.socket?.resetAndDestroy();
      } catch {
        // Only a plain TCP socket can be reset.
      }
    }
    response.destroy(error as Error);
  }
}

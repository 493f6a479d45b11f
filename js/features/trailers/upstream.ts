// The responses of `node:http`, `node:http2` and undici behind one shape: a body, and the trailers that it ends with.

import type { ClientRequest, IncomingMessage } from "node:http";
import type { ClientHttp2Stream } from "node:http2";
import type { Readable } from "node:stream";
import { native } from "../../runtime/addon.ts";
import { arrivalOf, isFollowed } from "../../runtime/http2-arrival.ts";
import { hasAllArrived } from "../../runtime/internals/http-fields.ts";
import { invalid } from "../../runtime/invalid.ts";
import { isBun } from "../../runtime/version.ts";
import { watch } from "../../runtime/watch.ts";
import { declaredLength, findInList, toList } from "../../vocabulary/header-lists.ts";
import { errorText } from "../../vocabulary/thrown.ts";
import { type Entry, entriesOf } from "./fields.ts";
import { hasHttp1Trailers, NO_HTTP1_TRAILERS, unsupported } from "./support.ts";

const CANCEL = 8;

/** Once a response's head is parsed, only its trailers can cause these. */
const BAD_FIELD_CODES =
  /^(HPE_(INVALID_(HEADER_TOKEN|CONTENT_LENGTH|TRANSFER_ENCODING)|UNEXPECTED_CONTENT_LENGTH|HEADER_OVERFLOW)|UND_ERR_HEADERS_OVERFLOW)$/;
/** Some versions of undici give the parser's reason and no code. */
const BAD_FIELD_REASONS = /\((Invalid header (token|value char|field char)|Content-Length can't be present)/;

export interface UndiciResponse {
  headers: Record<string, unknown>;
  body: Readable;
  trailers: object;
}

export abstract class Upstream {
  readonly body: Readable;
  /** False if the framing rules trailers out. */
  mayHaveTrailers = true;
  /** The trailers, once all of the body has arrived. It rejects if the body is cut short. */
  readonly trailers: Promise<Entry[]>;
  state: "open" | "whole" | "cut" = "open";
  /** Called if the trailers are given up on while the stream is still open. */
  onLate: (() => void) | undefined = undefined;
  private resolve!: (entries: Entry[]) => void;
  private reject!: (error: unknown) => void;

  constructor(body: Readable) {
    this.body = body;
    this.trailers = new Promise((resolve, reject) => {
      this.resolve = resolve;
      this.reject = reject;
    });
  }

  /** Tells the server that the rest is not wanted. */
  close(): void {
    this.body.destroy();
  }

  protected complete(list: unknown[]): void {
    if (this.state !== "open") return;
    this.state = "whole";
    this.resolve(entriesOf(list));
  }

  protected completeWithout(why: string): void {
    if (this.state === "open") native.warn(`Dropped the upstream's trailers: ${why}`);
    this.complete([]);
  }

  protected fail(error: unknown): void {
    if (this.state !== "open") return;
    this.state = "cut";
    const cut = "The upstream closed before its body was complete";
    this.reject(error ?? Object.assign(new Error(cut), { code: "ERR_STREAM_PREMATURE_CLOSE" }));
  }
}

/** A body that ends only when it is whole, and whose trailers can be read from then on. */
class ParsedUpstream extends Upstream {
  private readonly read: () => unknown[];

  constructor(body: Readable, read: () => unknown[]) {
    super(body);
    this.read = read;
    body.on("error", (error) => this.stopped(error));
    body.on("end", () => this.stopped(undefined));
    body.on("close", () => this.stopped(body.errored));
    if (body.readableEnded || body.destroyed) this.stopped(body.errored);
    else watch(this);
  }

  /** A short body can arrive in full without anyone reading it. */
  check(): boolean {
    if (hasAllArrived(this.body)) this.stopped(this.body.errored);
    return this.state !== "open" || this.body.readableFlowing !== null;
  }

  protected isWhole(): boolean {
    return hasAllArrived(this.body);
  }

  protected stopped(error: unknown): void {
    if (BAD_FIELD_CODES.test(errorText(error, "code")) || BAD_FIELD_REASONS.test(errorText(error, "message"))) {
      this.completeWithout("they are malformed, or too large to parse");
    } else if (!error && this.isWhole()) {
      this.complete(this.read());
    } else {
      this.fail(error);
    }
  }
}

class Http1Upstream extends ParsedUpstream {
  constructor(message: IncomingMessage & { req?: ClientRequest }) {
    super(message, () => message.rawTrailers ?? []);
    this.mayHaveTrailers = hasHttp1Trailers && message.headers["transfer-encoding"] !== undefined;
    if (!hasHttp1Trailers && message.headers["content-length"] === undefined) native.warn(NO_HTTP1_TRAILERS);
    // The parser reports to the request. A message marked complete then ends as usual, instead of losing its buffer.
    message.req?.prependListener("error", (error) => {
      if (!BAD_FIELD_CODES.test(errorText(error, "code"))) return;
      message.complete = true;
      this.stopped(error);
    });
  }

  protected override isWhole(): boolean {
    return super.isWhole() && (this.body as IncomingMessage).complete;
  }
}

class UndiciUpstream extends ParsedUpstream {
  constructor(response: UndiciResponse) {
    super(response.body, () => toList(response.trailers));
    // undici does not say which protocol it spoke, and only HTTP/2 has trailers beside a length.
    this.mayHaveTrailers = response.headers["content-length"] === undefined || response.headers.trailer !== undefined;
  }
}

class Http2Upstream extends Upstream {
  constructor(stream: ClientHttp2Stream, timeout: number, knownLength: number) {
    super(stream);
    if (!isFollowed(stream) && hasAllArrived(stream) && stream.readableLength > 0) {
      native.warn(
        'An HTTP/2 stream reached `trailers` after any trailers had gone by. Pass it from its "response" event',
      );
    }
    const arrival = arrivalOf(stream);
    let timer: NodeJS.Timeout | undefined;
    const giveUp = (): void => {
      this.completeWithout(`they did not come within trailersTimeout, ${timeout} ms`);
      this.onLate?.();
    };
    let length = -1;
    const changed = (): void => {
      // Without a length, only the trailers themselves show that the body is over.
      if (length < 0)
        length = arrival.headers ? declaredLength(findInList(toList(arrival.headers), "content-length")) : knownLength;
      const hasBody = arrival.received === length;
      if (!arrival.isSettled) {
        if (hasBody) timer ??= setTimeout(giveUp, timeout);
        return;
      }
      clearTimeout(timer);
      if (arrival.isWhole) this.complete(toList(arrival.trailers));
      else if (hasBody) this.completeWithout("the stream was reset after the body");
      else this.fail(stream.errored);
    };
    // The arrival reports every failure, and an "error" with no listener would end the process.
    stream.on("error", () => {}).once("response", changed);
    arrival.watchers.push(changed);
    changed();
  }

  override close(): void {
    const stream = this.body as ClientHttp2Stream;
    if (!stream.destroyed) stream.close(CANCEL);
    // A closed stream lingers until its buffer is read.
    stream.resume();
  }
}

function isReadable(value: unknown): value is Readable {
  return typeof (value as Readable | undefined)?.pipe === "function" && typeof (value as Readable).on === "function";
}

/** `knownLength` is the body's declared length, for an HTTP/2 stream whose headers went by unseen. */
export function openUpstream(upstream: unknown, timeout: number, knownLength = -1): Upstream {
  if (isReadable(upstream)) {
    if ("sendTrailers" in upstream && !("respond" in upstream)) {
      return new Http2Upstream(upstream as ClientHttp2Stream, timeout, knownLength);
    }
    if ("httpVersion" in upstream && "statusCode" in upstream) return new Http1Upstream(upstream as IncomingMessage);
  }
  const response = upstream as Partial<UndiciResponse> | undefined;
  if (isReadable(response?.body) && response.headers && response.trailers) {
    return new UndiciUpstream(response as UndiciResponse);
  }
  if (isBun && isReadable(response?.body))
    throw invalid("upstream comes from Bun's built-in undici, which has no trailers");
  throw unsupported("upstream", upstream, "an IncomingMessage, a ClientHttp2Stream or the result of undici.request");
}

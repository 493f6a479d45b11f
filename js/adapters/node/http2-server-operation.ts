// One stream that an HTTP/2 server accepted, and the several ways in which its response can be over.

import type { Http2ServerRequest, Http2ServerResponse, ServerHttp2Stream } from "node:http2";
import { HttpOperation } from "../../lifecycle/http.ts";
import { later } from "../../runtime/timers.ts";
import { connectionFailure, type FailureType } from "../../vocabulary/failure.ts";
import { declaredLength, findInList, toList } from "../../vocabulary/header-lists.ts";
import { InstrumentKind } from "../../vocabulary/kind.ts";
import { errorText } from "../../vocabulary/thrown.ts";
import { readRoute } from "../frameworks/marks.ts";

const LONGEST_LINGER_MS = 100;

export class Http2ServerOperation extends HttpOperation {
  readonly stream: ServerHttp2Stream;
  readonly headers: unknown[];
  /** Present if the application uses the compatibility API. */
  request: Http2ServerRequest | undefined = undefined;
  response: Http2ServerResponse | undefined = undefined;
  /** What the application gave to `respond`, and then what was sent. */
  responseHeaders: object | null | undefined = undefined;
  trailers: object | null | undefined = undefined;
  /** Set while the "stream" event is being delivered. */
  isDispatching = false;
  /** Set inside the calls that can finish a stream, because Bun may destroy it before they return. */
  isSending = false;
  awaitsTrailers = false;
  sendsFile = false;
  timedOut = false;
  written = 0;
  /** How the stream stood when it was destroyed; null if all was well. */
  private trouble: [FailureType, unknown] | null | undefined = undefined;

  constructor(stream: ServerHttp2Stream, headers: unknown[]) {
    super(InstrumentKind.HTTP, findInList(headers, ":method") ?? "");
    this.stream = stream;
    this.headers = headers;
    this.version = "2";
    this.locate(
      // `:scheme` is only what the client claims.
      stream.session?.encrypted ? "https" : "http",
      this.requestHeader(":authority") ?? this.requestHeader("host") ?? "",
      this.requestHeader(":path") ?? "",
    );
  }

  requestHeader(name: string): string | undefined {
    return findInList(this.headers, name);
  }

  responseHeader(name: string): string | undefined {
    return this.injectedHeader(name) ?? findInList(toList(this.responseHeaders ?? []), name);
  }

  override responseTrailer(name: string): string | undefined {
    return findInList(toList(this.trailers ?? []), name);
  }

  override readPeer(): void {
    const { session } = this.stream;
    const socket = session?.destroyed ? undefined : session?.socket;
    this.peerAddress = socket?.remoteAddress;
    this.peerPort = socket?.remotePort ?? 0;
  }

  protected override askFramework(): void {
    super.askFramework();
    if (this.request !== undefined) readRoute(this.request, this);
  }

  count(chunk: string | Uint8Array, encoding: BufferEncoding): void {
    this.written += typeof chunk === "string" ? Buffer.byteLength(chunk, encoding) : chunk.byteLength;
  }

  /** Reports the response's headers, if they have left. A file's leave some time after the call that sends it. */
  noteResponse(): void {
    if (this.status !== 0 || !this.stream.headersSent) return;
    this.responseHeaders = this.stream.sentHeaders ?? this.responseHeaders;
    this.respond(Number(this.responseHeader(":status") ?? 200));
  }

  /** The writable side is done. Node says so before a file has been read, and also after a reset. */
  finished(): void {
    this.noteResponse();
    const isPending = this.status === 0 || this.sendsFile || (this.awaitsTrailers && !this.isBodiless);
    if (!isPending) this.sentAll();
  }

  sentAll(): void {
    if (this.trouble === undefined && !this.stream.aborted && !this.stream.rstCode) this.complete();
  }

  /** Called before the stream is destroyed, which wipes out the difference between a whole response and a cut one. */
  noteDestroy(error: unknown): void {
    if (this.trouble !== undefined) return;
    const { stream } = this;
    const isLost = stream.session?.destroyed !== false;
    const hasEnded = stream.closed && (stream.writableEnded || this.isSending) && !stream.aborted && !stream.rstCode;
    if (error && errorText(error, "code") !== "ERR_HTTP2_STREAM_ERROR") {
      this.trouble = [isLost ? connectionFailure(error) : "InternalError", error];
    } else {
      this.trouble = hasEnded && !isLost && !error ? null : this.abort();
    }
  }

  closed(): void {
    this.noteResponse();
    if (this.trouble === null && this.status !== 0) this.complete();
    else this.fail(...(this.trouble ?? this.abort()));
  }

  private abort(): [FailureType, string] {
    return this.timedOut
      ? ["TimeoutError", "The stream was idle for longer than its timeout"]
      : ["AbortError", "The stream closed before the response was complete"];
  }

  private complete(): void {
    if (this.isBodiless) this.bodySize = 0;
    else if (this.sendsFile && this.written === 0)
      this.bodySize = declaredLength(this.responseHeader("content-length"));
    else this.bodySize = this.written;
    this.linger();
    this.end();
  }

  /** The compatibility API emits "finish" only as the stream closes, which a client that is still sending can put off. */
  private linger(): void {
    const emitter = this.response ?? this.stream;
    if (!this.isOpen || this.isLingering || emitter.listenerCount("finish") + emitter.listenerCount("close") === 0)
      return;
    this.isLingering = true;
    later(LONGEST_LINGER_MS, () => this.release());
  }
}

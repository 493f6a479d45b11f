// `node:http` and `node:https` servers, on both runtimes. Everything is seen from the prototypes' `emit` and write
// methods, so no listener is added to any of the application's objects.

import type { IncomingMessage, ServerResponse } from "node:http";
import type { Socket } from "node:net";
import type { TLSSocket } from "node:tls";
import { storage } from "../../context/context.ts";
import { reportFault } from "../../native.ts";
import { connectionFailure, type FailureType } from "../../operation/failure.ts";
import { InstrumentKind } from "../../operation/kind.ts";
import { observesServers } from "../../operation/listening.ts";
import { Operation } from "../../operation/operation.ts";
import { watch } from "../../operation/watch.ts";
import { hasLoaded } from "../builtins.ts";
import { declaredLength, findInLines, findInList, headerText, nameLengths, toList } from "../header-lists.ts";
import { builtin } from "../realm.ts";
import { isBun, isBunSince } from "../runtime.ts";
import { addOperation, operationOf, ResponseSlot } from "../slot.ts";
import { type Method, wrap } from "../wrap.ts";
import { keepContextForBodies } from "./body-context.ts";
import { isClosed } from "./bun-1-3.ts";
import { observeWriteHead, send } from "./bun-head.ts";
import { expressRoute } from "./express.ts";
import { storeResponseHead } from "./head.ts";

type Response = ServerResponse & { _trailer?: string; _contentLength?: number | null };

/** Bun 1.3 does not tell a response that its client has left. */
const announcesClose = !isBun || isBunSince("1.4.0");

const OWN_FINISH_LISTENERS = isBun ? 0 : 1;

/** Where contexts are frames, the parser restores the frame after each call, and leaving one ourselves would copy it. */
const parserLeavesContext = hasLoaded("internal/async_local_storage/async_context_frame");

export class ServerOperation extends Operation {
  readonly request: IncomingMessage;
  /** Absent for an upgrade or a CONNECT, which the application answers on the raw socket. */
  readonly response: Response | undefined;
  readonly socket: Socket | undefined;
  private readonly nameLengths: number;
  /** Headers given to `writeHead` that `getHeader` does not know, or not yet. */
  headGiven: object | undefined = undefined;
  written = 0;
  /** False if the application ended the response through an `end` that it had saved before ours went in. */
  isCounted = false;
  /** The response waits behind another on its connection, and will be sent from that one's context. */
  isPipelined = false;
  /** What went wrong with the connection, in case it closes early. */
  trouble: [FailureType, unknown] | undefined = undefined;

  constructor(request: IncomingMessage, response: Response | undefined) {
    super(InstrumentKind.HTTP, request.method as string);
    this.request = request;
    this.response = response;
    this.socket = request.socket;
    this.version = request.httpVersion;
    this.nameLengths = nameLengths(request.rawHeaders);
    const scheme = (this.socket as TLSSocket | undefined)?.encrypted ? "https" : "http";
    if (this.method === "CONNECT") this.locate(scheme, request.url as string, "");
    else this.locate(scheme, this.requestHeader("host") ?? "", request.url as string);
  }

  requestHeader(name: string): string | undefined {
    return this.nameLengths & (1 << name.length) ? findInList(this.request.rawHeaders, name) : undefined;
  }

  responseHeader(name: string): string | undefined {
    const response = this.response as Response;
    const value =
      this.injectedHeader(name) ??
      (this.headGiven && findInList(toList(this.headGiven), name)) ??
      headerText(response.getHeader(name));
    if (value !== undefined || name !== "content-length") return value;
    const isImplied = typeof response._contentLength === "number" && !response.chunkedEncoding && !this.isBodiless;
    return isImplied ? String(response._contentLength) : undefined;
  }

  override responseTrailer(name: string): string | undefined {
    const response = this.response as Response;
    const isChunked = isBun ? response.getHeader("content-length") === undefined : response.chunkedEncoding;
    return isChunked && !this.isBodiless ? findInLines(response._trailer ?? "", name) : undefined;
  }

  /** Whether the parser of one of this server's connections is at the request. */
  isParsedBy(server: unknown): boolean {
    const socket = this.socket as { server?: unknown; parser?: { incoming: unknown } } | undefined;
    return socket?.parser?.incoming === this.request && socket.server === server;
  }

  override readPeer(): void {
    this.peerAddress = this.socket?.remoteAddress;
    this.peerPort = this.socket?.remotePort ?? 0;
  }

  override respond(status: number): void {
    this.route ??= expressRoute(this.request);
    super.respond(status);
  }

  override fail(failure: FailureType, error: unknown): void {
    this.route ??= expressRoute(this.request);
    super.fail(failure, error);
  }

  count(chunk: unknown, encoding: unknown): void {
    if (typeof chunk === "string") {
      this.written += Buffer.byteLength(chunk, typeof encoding === "string" ? (encoding as BufferEncoding) : "utf8");
    } else if (ArrayBuffer.isView(chunk)) {
      this.written += chunk.byteLength;
    }
  }

  finished(): void {
    this.respond((this.response as Response).statusCode);
    if (this.isBodiless) this.bodySize = 0;
    else if (this.isCounted) this.bodySize = this.written;
    else if (this.wantsBodySize) this.bodySize = declaredLength(this.responseHeader("content-length"));
    this.end();
  }

  closed(): void {
    // The runtime gives an error of its own to the responses queued on a connection that closed.
    const error = this.response?.socket === null && !this.response.headersSent ? undefined : this.response?.errored;
    if (error) this.fail("InternalError", error);
    else if (this.trouble) this.fail(...this.trouble);
    else this.fail("AbortError", "The connection closed before the response was complete");
  }

  /** For a response that would not hear of its connection closing. */
  check(): boolean {
    const { socket, response } = this;
    if (this.isOpen && (socket?.destroyed || (!announcesClose && socket && isClosed(socket)))) {
      this.closed();
    }
    return !this.isOpen || (announcesClose && response?.socket !== null);
  }
}

let classes: Pick<typeof import("node:http"), "IncomingMessage" | "ServerResponse">;

export function installHttpServer(): void {
  const http = builtin("http");
  classes = { IncomingMessage: http.IncomingMessage, ServerResponse: http.ServerResponse };
  wrap(http.Server.prototype, "emit", observeServer);
  keepContextForBodies(http.IncomingMessage.prototype);

  const responses = http.ServerResponse.prototype;
  wrap(responses, "emit", observeResponse);
  wrap(responses, "write", countWrite);
  wrap(responses, "end", countEnd);
  if (isBun) observeWriteHead(responses);
  else wrap(responses, "_storeHeader", injectIntoHead);
}

export function installHttpsServer(): void {
  // On Bun 1.3 the two are one class.
  if (!isBun || isBunSince("1.4.0")) wrap(builtin("https").Server.prototype, "emit", observeServer);
}

function begin(request: unknown, response: Response | undefined): ServerOperation | undefined {
  // An application may emit a request again, as from `checkContinue`, or emit objects of its own making.
  if (!(request instanceof classes.IncomingMessage)) return undefined;
  if (response !== undefined && !(response instanceof classes.ServerResponse)) return undefined;
  const slot = response && ResponseSlot.claim(response);
  if (response === undefined ? operationOf(request) !== undefined : slot === undefined) return undefined;
  try {
    const operation = new ServerOperation(request, response);
    if (slot !== undefined) {
      ResponseSlot.fill(slot, operation);
      // A pipelined response has no socket until its turn comes.
      operation.isPipelined = response?.socket === null;
      if (!announcesClose || operation.isPipelined) watch(operation);
    }
    operation.start();
    if (response === undefined || operation.hasContext) addOperation(request, operation);
    return operation;
  } catch (error) {
    reportFault(error);
    return undefined;
  }
}

export function observeServer(base: { emit: Method }): Method {
  return function emit(this: { emit: unknown }, event: unknown, first: unknown, second: unknown) {
    let operation: ServerOperation | undefined;
    if (event === "request" || event === "checkContinue" || event === "checkExpectation") {
      if (observesServers() && second !== undefined) operation = begin(first, second as Response);
    } else if (event === "upgrade" || event === "connect") {
      if (observesServers()) operation = begin(first, undefined);
    } else if (event === "clientError") {
      noteTrouble(second, connectionFailure(first), first);
    } else if (event === "timeout") {
      noteTrouble(first, "TimeoutError", "The connection was idle for longer than the server's timeout");
    }
    if (operation === undefined) return Reflect.apply(base.emit, this, arguments);
    try {
      // With no other wrapper around this one, the first to emit a parser's request is the parser.
      if (parserLeavesContext && event === "request" && this.emit === emit && operation.isParsedBy(this)) {
        return operation.runAndStay(base.emit, this, arguments);
      }
      const result = operation.run(base.emit, this, arguments);
      if (operation.response === undefined) operation.end();
      return result;
    } catch (error) {
      operation.fail("InternalError", error);
      throw error;
    }
  };
}

function noteTrouble(socket: unknown, failure: FailureType, error: unknown): void {
  const response = (socket as { _httpMessage?: object } | undefined)?._httpMessage;
  const operation = response ? ResponseSlot.get(response) : undefined;
  if (operation instanceof ServerOperation) operation.trouble ??= [failure, error];
}

function observeResponse(base: { emit: Method }): Method {
  return function (this: Response, event: unknown) {
    const operation = ResponseSlot.get<ServerOperation>(this);
    if (operation === undefined) return Reflect.apply(base.emit, this, arguments);
    const isEnding = operation.isOpen && (event === "finish" || event === "close");
    const isHeard = isEnding && this.listenerCount(event) > (event === "finish" ? OWN_FINISH_LISTENERS : 0);
    if (isEnding) {
      operation.isLingering = isHeard;
      // A write that its socket's destruction cut short also ends in "finish".
      const wasCut = operation.socket?.destroyed === true && (!isBun || operation.trouble !== undefined);
      if (event === "finish" && !wasCut) operation.finished();
      else operation.closed();
    }
    if (!isHeard && !operation.isPipelined) return Reflect.apply(base.emit, this, arguments);
    try {
      return storage.run(operation.context, Reflect.apply, base.emit, this, arguments);
    } finally {
      if (isHeard) operation.release();
    }
  };
}

function countWrite(base: { write: Method }): Method {
  return function (this: Response, chunk: unknown, encoding: unknown) {
    const operation = ResponseSlot.get<ServerOperation>(this);
    const counts = operation?.wantsBodySize && !this.writableEnded;
    const result = send(base.write, this, arguments);
    if (counts) operation.count(chunk, encoding);
    return result;
  };
}

function countEnd(base: { end: Method }): Method {
  return function (this: Response, chunk: unknown, encoding: unknown) {
    const operation = ResponseSlot.get<ServerOperation>(this);
    if (!operation?.wantsBodySize || this.writableEnded) return send(base.end, this, arguments);
    const [isWholeBody, before] = [!this.headersSent, operation.written];
    const result = send(base.end, this, arguments);
    operation.isCounted = true;
    // A wrapper beneath ours may have passed the chunk to `write`, which has then counted it.
    if (operation.written !== before) return result;
    if (isWholeBody && typeof this._contentLength === "number") operation.written = this._contentLength;
    else operation.count(chunk, encoding);
    return result;
  };
}

function injectIntoHead(base: { _storeHeader: Method }): Method {
  return function (this: Response, _firstLine: string, headers: object | null | undefined) {
    const operation = ResponseSlot.get<ServerOperation>(this);
    if (!operation) return Reflect.apply(base._storeHeader, this, arguments);
    operation.headGiven = headers && this.getHeaderNames().length === 0 ? headers : undefined;
    const result = storeResponseHead(operation.inject(), base._storeHeader, this, arguments);
    operation.respond(this.statusCode);
    return result;
  };
}

// `node:http` and `node:https` servers, on both runtimes. Everything is seen from the prototypes' `emit` and write
// methods, so no listener is added to any of the application's objects.

import type { IncomingMessage, ServerResponse } from "node:http";
import type { Socket } from "node:net";
import type { TLSSocket } from "node:tls";
import { HttpOperation } from "../../lifecycle/http.ts";
import { builtin } from "../../runtime/builtin.ts";
import { reportFault } from "../../runtime/fault.ts";
import { isClosed } from "../../runtime/internals/bun-1-3.ts";
import {
  impliedLength,
  isChunked,
  responseOn,
  saysChunked,
  trailerLines,
} from "../../runtime/internals/http-fields.ts";
import { ParserContext } from "../../runtime/internals/parser-context.ts";
import { addOperation, operationOf, ResponseSlot } from "../../runtime/slot.ts";
import { isBun, isBunSince } from "../../runtime/version.ts";
import { watch } from "../../runtime/watch.ts";
import { type Method, wrap } from "../../runtime/wrap.ts";
import { Context, inContext, storage } from "../../vocabulary/context.ts";
import { connectionFailure, type FailureType } from "../../vocabulary/failure.ts";
import {
  declaredLength,
  findInLines,
  findInList,
  headerText,
  nameLengths,
  toList,
} from "../../vocabulary/header-lists.ts";
import { InstrumentKind } from "../../vocabulary/kind.ts";
import { noteRequest, noteServer } from "../frameworks/arrivals.ts";
import { readRoute } from "../frameworks/marks.ts";
import { Switch } from "../switch.ts";
import { keepContextForBodies } from "./body-context.ts";
import { storeResponseHead, storesHeads, unlessHeadsAreStored } from "./head.ts";
import { observeWriteHead, send } from "./write-head.ts";

/** Bun 1.3 does not tell a response that its client has left. */
const announcesClose = !isBun || isBunSince("1.4.0");

export class ServerOperation extends HttpOperation {
  readonly request: IncomingMessage;
  /** Absent for an upgrade or a CONNECT, which the application answers on the raw socket. */
  readonly response: ServerResponse | undefined;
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

  constructor(request: IncomingMessage, response: ServerResponse | undefined) {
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
    const response = this.response as ServerResponse;
    const value =
      this.injectedHeader(name) ??
      (this.headGiven && findInList(toList(this.headGiven), name)) ??
      headerText(response.getHeader(name));
    if (value !== undefined || name !== "content-length") return value;
    return saysChunked(response) || this.isBodiless ? undefined : impliedLength(response)?.toString();
  }

  override responseTrailer(name: string): string | undefined {
    const response = this.response as ServerResponse;
    return isChunked(response) && !this.isBodiless ? findInLines(trailerLines(response), name) : undefined;
  }

  override readPeer(): void {
    this.peerAddress = this.socket?.remoteAddress;
    this.peerPort = this.socket?.remotePort ?? 0;
  }

  /** Once the connection is gone, a framework's errors come of that. */
  override noteCaught(error: unknown): void {
    if (!this.socket?.destroyed) super.noteCaught(error);
  }

  protected override askFramework(): void {
    super.askFramework();
    readRoute(this.request, this);
  }

  count(chunk: unknown, encoding: unknown): void {
    if (typeof chunk === "string") {
      this.written += Buffer.byteLength(chunk, typeof encoding === "string" ? (encoding as BufferEncoding) : "utf8");
    } else if (ArrayBuffer.isView(chunk)) {
      this.written += chunk.byteLength;
    }
  }

  finished(): void {
    this.respond((this.response as ServerResponse).statusCode);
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

const parserContext = new ParserContext(storage, new Context());

let power = new Switch();
let classes: Pick<typeof import("node:http"), "IncomingMessage" | "ServerResponse">;

export function installHttpServer(given: Switch): void {
  power = given;
  const http = builtin("http");
  classes = { IncomingMessage: http.IncomingMessage, ServerResponse: http.ServerResponse };
  wrap(http.Server.prototype, "emit", observeServer);
  keepContextForBodies(http.IncomingMessage.prototype);

  const responses = http.ServerResponse.prototype;
  wrap(responses, "emit", observeResponse);
  wrap(responses, "write", countWrite);
  wrap(responses, "end", countEnd);
  if (isBun) {
    observeWriteHead(responses);
  } else {
    wrap(responses, "_storeHeader", injectIntoHead);
    unlessHeadsAreStored(() => observeWriteHead(responses));
  }
}

export function installHttpsServer(): void {
  wrap(builtin("https").Server.prototype, "emit", observeServer);
}

function begin(request: unknown, response: ServerResponse | undefined): ServerOperation | undefined {
  // An application may emit a request again, as from `checkContinue`, or emit objects of its own making.
  if (!(request instanceof classes.IncomingMessage)) return undefined;
  if (response !== undefined && !(response instanceof classes.ServerResponse)) return undefined;
  const slot = response && ResponseSlot.claim(response);
  if (response === undefined ? operationOf(request) !== undefined : slot === undefined) return undefined;
  try {
    noteRequest();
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
      if (power.isOn && second !== undefined) operation = begin(first, second as ServerResponse);
    } else if (event === "upgrade" || event === "connect") {
      if (power.isOn) operation = begin(first, undefined);
    } else if (event === "listening") {
      noteServer();
    } else if (event === "clientError") {
      noteTrouble(second, connectionFailure(first), first);
    } else if (event === "timeout") {
      noteTrouble(first, "TimeoutError", "The connection was idle for longer than the server's timeout");
    }
    if (operation === undefined) return Reflect.apply(base.emit, this, arguments);
    try {
      // With no other wrapper around this one, the first to emit a parser's request is the parser.
      if (event === "request" && this.emit === emit && parserContext.willBeLeft(this, operation.request)) {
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
  const response = responseOn(socket);
  const operation = response ? ResponseSlot.get(response) : undefined;
  if (operation instanceof ServerOperation) operation.trouble ??= [failure, error];
}

function observeResponse(base: { emit: Method }): Method {
  return function (this: ServerResponse, event: unknown) {
    const operation = ResponseSlot.get<ServerOperation>(this);
    if (operation === undefined) return Reflect.apply(base.emit, this, arguments);
    if (event !== "finish" && event !== "close" && !operation.isPipelined)
      return Reflect.apply(base.emit, this, arguments);
    if (operation.isOpen && (event === "finish" || event === "close")) {
      operation.isLingering = isAwaited(this, "close") || (event === "finish" && isAwaited(this, event));
      // A write that its socket's destruction cut short also ends in "finish".
      const wasCut = operation.socket?.destroyed === true && (!isBun || operation.trouble !== undefined);
      if (event === "finish" && !wasCut) operation.finished();
      else operation.closed();
    }
    if (!operation.isLingering && !operation.isPipelined) return Reflect.apply(base.emit, this, arguments);
    try {
      return storage.run(operation.context, Reflect.apply, base.emit, this, arguments);
    } finally {
      const isLast = event === "close" || (event === "finish" && !(announcesClose && isAwaited(this, "close")));
      if (isLast) operation.release();
    }
  };
}

/** Whether the application listens to one of a response's endings. */
function isAwaited(response: ServerResponse, event: "finish" | "close"): boolean {
  return response.listenerCount(event) > (event === "finish" && !isBun ? 1 : 0);
}

/** A pipelined response is sent from the context of the one before it, and a write's callback is called from there. */
function keepContext({ context }: ServerOperation, args: IArguments): void {
  for (let i = 0; i < args.length; i++) if (typeof args[i] === "function") args[i] = inContext(context, args[i]);
}

function countWrite(base: { write: Method }): Method {
  return function (this: ServerResponse, chunk: unknown, encoding: unknown) {
    const operation = ResponseSlot.get<ServerOperation>(this);
    if (operation?.isPipelined) keepContext(operation, arguments);
    const counts = operation?.wantsBodySize && !this.writableEnded;
    const result = send(base.write, this, arguments);
    if (counts) operation.count(chunk, encoding);
    return result;
  };
}

function countEnd(base: { end: Method }): Method {
  return function (this: ServerResponse, chunk: unknown, encoding: unknown) {
    const operation = ResponseSlot.get<ServerOperation>(this);
    if (operation?.isPipelined) keepContext(operation, arguments);
    if (!operation?.wantsBodySize || this.writableEnded) return send(base.end, this, arguments);
    const [isWholeBody, before] = [!this.headersSent, operation.written];
    const result = send(base.end, this, arguments);
    operation.isCounted = true;
    // A wrapper beneath ours may have passed the chunk to `write`, which has then counted it.
    if (operation.written !== before) return result;
    const length = isWholeBody ? impliedLength(this) : undefined;
    if (length === undefined) operation.count(chunk, encoding);
    else operation.written = length;
    return result;
  };
}

function injectIntoHead(base: { _storeHeader: Method }): Method {
  return function (this: ServerResponse, _firstLine: string, headers: object | null | undefined) {
    const operation = ResponseSlot.get<ServerOperation>(this);
    if (!operation || !storesHeads()) return Reflect.apply(base._storeHeader, this, arguments);
    operation.headGiven = headers && this.getHeaderNames().length === 0 ? headers : undefined;
    const result = storeResponseHead(operation.inject(), base._storeHeader, this, arguments);
    operation.respond(this.statusCode);
    return result;
  };
}

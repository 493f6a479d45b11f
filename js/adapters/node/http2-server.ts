// `node:http2` servers, on both runtimes. Each stream is an operation. The compatibility API is a listener for streams,
// so its requests only join the operation that their stream already has.

import type { Http2Session, ServerHttp2Stream } from "node:http2";
import { builtin } from "../../runtime/builtin.ts";
import { reportFault } from "../../runtime/fault.ts";
import { clientSessionPrototype, secureServerPrototype } from "../../runtime/internals/http2-classes.ts";
import { operationOf, ResponseSlot, setOperation } from "../../runtime/slot.ts";
import { isBun } from "../../runtime/version.ts";
import { type Method, wrap } from "../../runtime/wrap.ts";
import { toList } from "../../vocabulary/header-lists.ts";
import { noteRequest } from "../frameworks/arrivals.ts";
import { Switch } from "../switch.ts";
import { keepContextForBodies } from "./body-context.ts";
import { withInjection } from "./given-headers.ts";
import { observeServer } from "./http-server.ts";
import { Http2ServerOperation } from "./http2-server-operation.ts";

type Http2 = typeof import("node:http2");

const SERVER_SESSION = 0;

let power = new Switch();
let Duplex: typeof import("node:stream").Duplex;
let observesStreams = false;

export function installHttp2Server(given: Switch): void {
  power = given;
  const http2 = builtin("http2");
  Duplex = builtin("stream").Duplex;
  // The classes are not exported.
  const plain = Object.getPrototypeOf(http2.createServer());
  const secure = secureServerPrototype();
  // With `allowHTTP1`, a secure server also emits the requests of `node:http`.
  wrap(secure, "emit", observeServer);
  for (const servers of [plain, secure]) wrap(servers, "emit", (base) => observeServerEvents(base, http2));
  const sessions = clientSessionPrototype();
  if (sessions !== undefined) wrap(Object.getPrototypeOf(sessions), "emit", observeSessionEvents);
  keepContextForBodies(http2.Http2ServerRequest.prototype);
}

function observeServerEvents(base: { emit: Method }, http2: Http2): Method {
  return function (this: NodeJS.EventEmitter, event: unknown, request: unknown, response: unknown) {
    if (event === "stream") return dispatch(base.emit, this, arguments);
    if (request instanceof http2.Http2ServerRequest && response instanceof http2.Http2ServerResponse) {
      const operation = operationOf<Http2ServerOperation>(request.stream);
      if (operation) {
        operation.request = request;
        operation.response = response;
        const slot = ResponseSlot.claim(response);
        if (slot !== undefined) ResponseSlot.fill(slot, operation);
        if (operation.hasContext) setOperation(request, operation);
      }
    }
    return Reflect.apply(base.emit, this, arguments);
  };
}

function observeSessionEvents(base: { emit: Method }): Method {
  return function (this: Http2Session, event: unknown) {
    const isRequest = event === "stream" && this.type === SERVER_SESSION;
    return isRequest ? dispatch(base.emit, this, arguments) : Reflect.apply(base.emit, this, arguments);
  };
}

/** Both the session and the server announce a stream: on Node one inside the other, on Bun one after the other. */
function dispatch(emit: Method, emitter: NodeJS.EventEmitter, args: IArguments): unknown {
  const operation = begin(args[1], args[4] ?? args[2]);
  if (!operation || operation.isDispatching || emitter.listenerCount("stream") === 0) {
    return Reflect.apply(emit, emitter, args);
  }
  operation.isDispatching = true;
  try {
    return operation.run(emit, emitter, args);
  } catch (error) {
    operation.fail("InternalError", error);
    throw error;
  } finally {
    operation.isDispatching = false;
  }
}

/** The stream's operation, which starts now if this is the first that we see of it. */
function begin(stream: ServerHttp2Stream, headers: object): Http2ServerOperation | null {
  // An application may emit objects of its own making.
  if (!(stream instanceof Duplex) || typeof stream.respondWithFD !== "function") return null;
  const known = operationOf<Http2ServerOperation>(stream);
  if (known !== undefined) return known;
  setOperation(stream, null);
  if (!power.isOn) return null;
  try {
    noteRequest();
    observeStreams(Object.getPrototypeOf(stream));
    const operation = new Http2ServerOperation(stream, toList(headers));
    setOperation(stream, operation);
    operation.start();
    if (stream.destroyed) operation.closed();
    return operation;
  } catch (error) {
    reportFault(error);
    return null;
  }
}

function observeStreams(streams: object): void {
  if (observesStreams) return;
  observesStreams = true;
  wrap(streams, "emit", observeEvents);
  wrap(streams, "destroy", observeDestroy);
  wrap(streams, "respond", injectIntoResponse);
  for (const name of ["respondWithFile", "respondWithFD"] as const) {
    wrap(streams, name, (base) => injectIntoFileResponse(base, name));
  }
  wrap(streams, "sendTrailers", observeTrailers);
  wrap(streams, "_write", countWrite);
  wrap(streams, "_writev", countWrites);
}

function observeEvents(base: { emit: Method }): Method {
  return function (this: ServerHttp2Stream, event: string) {
    const operation = operationOf<Http2ServerOperation>(this);
    if (operation?.isOpen) {
      operation.isLingering ||= event === "close";
      if (event === "finish") operation.finished();
      else if (event === "close") operation.closed();
      else if (event === "timeout") operation.timedOut = true;
    }
    // A session emits from the context of its connection, or of whichever stream last wrote to it.
    const needsContext = operation?.hasContext && !operation.isDispatching && this.listenerCount(event) > 0;
    try {
      return needsContext ? operation.run(base.emit, this, arguments) : Reflect.apply(base.emit, this, arguments);
    } finally {
      if (event === "close") operation?.release();
    }
  };
}

function observeDestroy(base: { destroy: Method }): Method {
  return function (this: ServerHttp2Stream, error: unknown) {
    const operation = operationOf<Http2ServerOperation>(this);
    if (operation?.isOpen) operation.noteDestroy(error);
    return Reflect.apply(base.destroy, this, arguments);
  };
}

/** The operation of a stream that can be answered with `headers`. In any other case the runtime is left to throw. */
function answering(stream: ServerHttp2Stream, headers: unknown): Http2ServerOperation | undefined {
  const operation = operationOf<Http2ServerOperation>(stream);
  if (!operation?.isOpen || stream.headersSent || stream.destroyed) return undefined;
  return (headers === null ? isBun : headers === undefined || typeof headers === "object") ? operation : undefined;
}

function headersToSend(operation: Http2ServerOperation, headers: object | undefined): object | undefined {
  operation.responseHeaders = headers;
  const injection = operation.inject();
  return injection ? withInjection(headers, injection) : headers;
}

function injectIntoResponse(base: { respond: Method }): Method {
  return function (this: ServerHttp2Stream, headers?: object, options?: { waitForTrailers?: true; endStream?: true }) {
    const operation = answering(this, headers);
    if (operation === undefined) return Reflect.apply(base.respond, this, arguments);
    operation.awaitsTrailers = Boolean(options?.waitForTrailers && !options.endStream);
    // A file that could not be opened is answered through here, and on Bun so is one that could.
    if (options?.endStream) operation.sendsFile = false;
    const result = send(operation, base.respond, [headersToSend(operation, headers), options]);
    operation.noteResponse();
    // A HEAD request's stream is ended before anyone answers it.
    if (this.writableFinished) operation.finished();
    return result;
  };
}

function injectIntoFileResponse<Name extends string>(base: Record<Name, Method>, name: Name): Method {
  return function (this: ServerHttp2Stream, file: unknown, headers?: object, options?: unknown) {
    const operation = answering(this, headers);
    if (operation === undefined) return Reflect.apply(base[name], this, arguments);
    operation.sendsFile = true;
    return base[name].call(this, file, headersToSend(operation, headers), options);
  };
}

function observeTrailers(base: { sendTrailers: Method }): Method {
  return function (this: ServerHttp2Stream, trailers: object | undefined) {
    const operation = operationOf<Http2ServerOperation>(this);
    if (!operation?.isOpen) return Reflect.apply(base.sendTrailers, this, arguments);
    const result = send(operation, base.sendTrailers, arguments);
    operation.trailers = trailers;
    operation.noteResponse();
    operation.sentAll();
    return result;
  };
}

function send(operation: Http2ServerOperation, method: Method, args: ArrayLike<unknown>): unknown {
  operation.isSending = true;
  try {
    return Reflect.apply(method, operation.stream, args);
  } finally {
    operation.isSending = false;
  }
}

function countWrite(base: { _write: Method }): Method {
  return function (this: ServerHttp2Stream, chunk: string | Uint8Array, encoding: BufferEncoding) {
    const operation = operationOf<Http2ServerOperation>(this);
    if (operation?.wantsBodySize) operation.count(chunk, encoding);
    return Reflect.apply(base._write, this, arguments);
  };
}

function countWrites(base: { _writev: Method }): Method {
  return function (this: ServerHttp2Stream, writes: { chunk: string | Uint8Array; encoding: BufferEncoding }[]) {
    const operation = operationOf<Http2ServerOperation>(this);
    if (operation?.wantsBodySize) for (const { chunk, encoding } of writes) operation.count(chunk, encoding);
    return Reflect.apply(base._writev, this, arguments);
  };
}

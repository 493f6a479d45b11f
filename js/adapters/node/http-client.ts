// `http.request`, `https.request` and their `get`, on both runtimes.
//
// The adapter sits on ClientRequest's prototype, so it does not matter how or when the functions were imported. An
// operation starts when the request's head is made or it gets a socket, whichever comes first.

import type { ClientRequest, IncomingMessage } from "node:http";
import { HttpOperation } from "../../lifecycle/http.ts";
import { builtin } from "../../runtime/builtin.ts";
import { now } from "../../runtime/clock.ts";
import { reportFault } from "../../runtime/fault.ts";
import { abortReason, isLaunching } from "../../runtime/internals/bun-1-3.ts";
import { wasDiscarded } from "../../runtime/internals/http-fields.ts";
import { hidden, hiddenText } from "../../runtime/internals/symbols.ts";
import { nextTick } from "../../runtime/realm.ts";
import { operationOf, setOperation } from "../../runtime/slot.ts";
import { UNREAD_AFTER_MS, watch } from "../../runtime/watch.ts";
import { type Method, wrap } from "../../runtime/wrap.ts";
import { cancellation, clientFailure } from "../../vocabulary/failure.ts";
import { declaredLength, findInList, headerText, toList } from "../../vocabulary/header-lists.ts";
import { toRecord } from "../../vocabulary/injection.ts";
import { InstrumentKind } from "../../vocabulary/kind.ts";
import { bracketed } from "../../vocabulary/url.ts";
import { Switch } from "../switch.ts";
import { keepContextForBodies } from "./body-context.ts";
import { setHeaders, storeRequestHead, storesHeads, unlessHeadsAreStored } from "./head.ts";
import { readClientPeer } from "./peer.ts";

const SENDERS = ["write", "end", "flushHeaders"] as const;

/** Bun 1.3 builds its client on fetch, with no sockets and no serialised head. */
let usesSockets = true;
let power = new Switch();
let observesResponses = false;
let isWrappedBeneath = false;

class ClientOperation extends HttpOperation {
  readonly request: ClientRequest;
  /** Headers given as an array, which `getHeader` does not know. */
  readonly listed: unknown[] | undefined;
  response: IncomingMessage | undefined = undefined;
  respondedAt = 0;
  received = 0;
  timedOut = false;

  constructor(request: ClientRequest, headers: unknown) {
    super(InstrumentKind.Fetch, request.method);
    this.request = request;
    this.listed = Array.isArray(headers) ? toList(headers) : undefined;
    const authority = this.requestHeader("host") ?? authorityOf(request);
    this.locate(request.protocol === "https:" ? "https" : "http", authority, request.path);
  }

  requestHeader(name: string): string | undefined {
    return this.listed ? findInList(this.listed, name) : headerText(this.request.getHeader(name));
  }

  responseHeader(name: string): string | undefined {
    return findInList(this.response?.rawHeaders ?? [], name);
  }

  override responseTrailer(name: string): string | undefined {
    return findInList(this.response?.rawTrailers ?? [], name);
  }

  override readPeer(): void {
    const { socketPath } = this.request as { socketPath?: string };
    this.peerAddress = usesSockets ? socketPath : hiddenText(this.request, "socketPath");
    // Bun 1.3's socket is a stand-in with made-up values.
    if (usesSockets && !socketPath) readClientPeer(this, this.response?.socket);
  }

  override destination(): string {
    // An absolute path goes through a proxy, and names its destination itself.
    if (!this.request.path.startsWith("/")) return this.authority;
    const host = bracketed(this.request.host);
    return this.authority.startsWith(`${host}:`) ? this.authority : authorityOf(this.request) || host;
  }

  receive(response: IncomingMessage): void {
    this.response = response;
    this.version = response.httpVersion;
    this.respondedAt = now();
    this.respond(response.statusCode as number);
  }

  complete(): void {
    this.bodySize = wasDiscarded(this.response) ? declaredLength(this.responseHeader("content-length")) : this.received;
    if (this.isBodiless) this.bodySize = 0;
    this.end();
  }

  /** A body that nobody reads may never finish, so its operation ends as of the headers. */
  check(): boolean {
    if (now() - this.respondedAt > UNREAD_AFTER_MS) this.giveUp();
    return !this.isOpen || this.response?.readableFlowing !== null;
  }

  giveUp(): void {
    if (this.response?.readableFlowing === null) this.end(this.respondedAt);
  }

  cancel(reason: unknown): void {
    this.fail(this.timedOut ? "TimeoutError" : cancellation(reason), reason ?? "The request was cancelled");
  }

  closed(): void {
    const error = this.response?.errored;
    if (error) this.fail(clientFailure(error), error);
    else this.fail("NetworkError", "The connection closed before the response was complete");
  }
}

export function installHttpClient(given: Switch): void {
  power = given;
  const http = builtin("http");
  let requests = http.ClientRequest.prototype;
  // A mocking library replaces the class with one of its own beneath it.
  while (Object.getPrototypeOf(requests) instanceof http.OutgoingMessage) requests = Object.getPrototypeOf(requests);
  isWrappedBeneath = Object.hasOwn(requests, "_storeHeader");
  usesSockets = "onSocket" in requests;
  if (usesSockets) {
    wrap(requests, "_storeHeader", injectIntoHead);
    unlessHeadsAreStored(() => {
      for (const name of SENDERS) wrap(requests, name, (base) => injectBeforeSending(base, name));
    });
  } else {
    wrap(requests, "getHeaders", injectIntoFetch);
  }
  wrap(requests, "emit", observeRequest);
  wrap(requests, "destroy", observeDestroy);
  keepContextForBodies(http.IncomingMessage.prototype);
}

/** A server's requests have the same prototype, and are spared these until there is a client. */
function observeResponses(): void {
  observesResponses = true;
  const { prototype } = builtin("http").IncomingMessage;
  wrap(prototype, "push", observeBody);
  wrap(prototype, "destroy", observeDestroy);
}

/** The request's operation, which starts now if this is the first that we see of it. */
function begin(request: ClientRequest, headers?: unknown): ClientOperation | null {
  const known = operationOf<ClientOperation>(request);
  if (known !== undefined) return known;
  setOperation(request, null);
  // A mock's request that was never constructed as a real one has no host, and reaches no network.
  if (!power.observesCalls || typeof request.host !== "string") return null;
  try {
    if (!observesResponses) observeResponses();
    const operation = new ClientOperation(request, headers);
    setOperation(request, operation);
    operation.start();
    return operation;
  } catch (error) {
    reportFault(error);
    return null;
  }
}

function injectIntoHead(base: { _storeHeader: Method }): Method {
  return function (this: ClientRequest, _firstLine: string, headers: unknown) {
    if (!storesHeads()) return Reflect.apply(base._storeHeader, this, arguments);
    const known = operationOf(this);
    const operation = begin(this, headers);
    try {
      return storeRequestHead(operation?.inject(), base._storeHeader, this, arguments, isWrappedBeneath);
    } catch (error) {
      // A bad header in the options: the constructor throws, and the request will never emit anything.
      if (known === undefined) operation?.cancel(error);
      throw error;
    }
  };
}

function injectBeforeSending<Name extends string>(base: Record<Name, Method>, name: Name): Method {
  return function (this: ClientRequest) {
    const operation = begin(this);
    if (!this.headersSent) setHeaders(this, operation?.inject());
    return Reflect.apply(base[name], this, arguments);
  };
}

function injectIntoFetch(base: { getHeaders: Method }): Method {
  return function (this: ClientRequest) {
    const headers = base.getHeaders.call(this);
    const operation = isLaunching(this) ? begin(this) : null;
    const injection = operation?.isOpen && operation.status === 0 ? operation.inject() : undefined;
    return injection ? { ...headers, ...toRecord(injection) } : headers;
  };
}

function observeRequest(base: { emit: Method }): Method {
  return function (this: ClientRequest, event: unknown, value: unknown) {
    // A request that was already on its way when the first instrument came is left alone.
    const mayBegin = usesSockets ? (event === "socket" || event === "error") && !this.headersSent : event === "socket";
    const operation = mayBegin ? begin(this) : operationOf<ClientOperation>(this);
    if (operation?.isOpen) {
      if (event === "response") {
        setOperation(value as IncomingMessage, operation);
        operation.receive(value as IncomingMessage);
        if (operation.isBodiless) operation.complete();
        else watch(operation);
      } else if (event === "upgrade" || event === "connect") {
        operation.receive(value as IncomingMessage);
        operation.end();
      } else if (event === "timeout") {
        operation.timedOut = true;
      } else if (event === "error") {
        operation.fail(clientFailure(value), value);
      } else if (event === "close" && usesSockets) {
        // A body that runs until the connection closes is completed just after this event.
        nextTick(() => operation.closed());
      } else if (event === "abort" || (event === "close" && operation.response === undefined)) {
        // Bun 1.3 aborts a request that has timed out, and then says why.
        queueMicrotask(() => operation.cancel(abortReason(this)));
      }
    }
    // A kept-alive socket can emit from the context of the request that opened it.
    return operation ? operation.run(base.emit, this, arguments) : Reflect.apply(base.emit, this, arguments);
  };
}

function observeBody(base: { push: Method }): Method {
  return function (this: IncomingMessage, chunk: { length: number } | null) {
    const operation = operationOf(this);
    if (operation instanceof ClientOperation) {
      if (chunk !== null) {
        operation.received += chunk?.length ?? 0;
      } else if (operation.isOpen) {
        operation.complete();
      }
    }
    return Reflect.apply(base.push, this, arguments);
  };
}

function observeDestroy(base: { destroy: Method }): Method {
  return function (this: ClientRequest | IncomingMessage, error: unknown) {
    const operation = operationOf(this);
    // Destroyed before it was ever sent: its later "error" is no reason to start an operation.
    if (operation === undefined && "path" in this) setOperation(this, null);
    if (operation instanceof ClientOperation && operation.isOpen) {
      // The runtime destroys the response of a broken connection, and never the request.
      const isBroken =
        this === operation.response &&
        error &&
        !(error instanceof DOMException) &&
        (operation.request.destroyed || !usesSockets);
      if (isBroken) operation.fail(clientFailure(error), error);
      else operation.cancel(error);
    }
    return Reflect.apply(base.destroy, this, arguments);
  };
}

/** For a request with no Host header yet, which is every request on Bun 1.3. */
function authorityOf(request: ClientRequest): string {
  const host = bracketed(request.host);
  const port = hidden(request, "port");
  if (port === undefined) return hiddenText(request, "kAuthority") ?? "";
  return Number(port) === (request.protocol === "https:" ? 443 : 80) ? host : `${host}:${port}`;
}

// `node:http2` clients, on both runtimes. Each `session.request` is an operation.
//
// The adapter sits on the prototypes of sessions and streams, so it reaches sessions that are already open, however
// `connect` was imported.

import type { ClientHttp2Session, ClientHttp2Stream } from "node:http2";
import { HttpOperation } from "../../lifecycle/http.ts";
import { now } from "../../runtime/clock.ts";
import { reportFault } from "../../runtime/fault.ts";
import { type Arrival, arrivalOf } from "../../runtime/http2-arrival.ts";
import { clientSessionPrototype } from "../../runtime/internals/http2-classes.ts";
import { operationOf, setOperation } from "../../runtime/slot.ts";
import { isBun } from "../../runtime/version.ts";
import { UNREAD_AFTER_MS, watch } from "../../runtime/watch.ts";
import { type Method, wrap } from "../../runtime/wrap.ts";
import { storage } from "../../vocabulary/context.ts";
import { cancellation, clientFailure, type FailureType } from "../../vocabulary/failure.ts";
import { findInList, headerText, toList } from "../../vocabulary/header-lists.ts";
import { InstrumentKind } from "../../vocabulary/kind.ts";
import { errorText, readProperty } from "../../vocabulary/thrown.ts";
import { mayBeMisplaced } from "../libraries/grpc.ts";
import { Switch } from "../switch.ts";
import { withInjection } from "./given-headers.ts";
import { originOf, rememberOrigins } from "./http2-session.ts";
import { readClientPeer } from "./peer.ts";

const BROKEN: [FailureType, string] = ["NetworkError", "The stream closed before the response was complete"];

class Http2ClientOperation extends HttpOperation {
  readonly session: ClientHttp2Session;
  readonly headers: unknown[];
  stream: ClientHttp2Stream | undefined = undefined;
  arrival: Arrival | undefined = undefined;
  respondedAt = 0;
  timedOut = false;
  /** Why the stream was first closed or destroyed, in case its response turns out to be incomplete. */
  trouble: [FailureType, unknown] | undefined = undefined;

  constructor(session: ClientHttp2Session, headers: unknown[]) {
    super(InstrumentKind.Fetch, findInList(headers, ":method") || "GET");
    this.session = session;
    this.headers = headers;
    this.version = "2";
    const origin = originOf(session);
    this.locate(
      this.requestHeader(":scheme") || origin.scheme,
      this.requestHeader(":authority") || this.requestHeader("host") || origin.authority,
      this.requestHeader(":path") ?? (this.method === "CONNECT" ? "" : "/"),
    );
  }

  requestHeader(name: string): string | undefined {
    return findInList(this.headers, name);
  }

  responseHeader(name: string): string | undefined {
    return findInList(toList(this.arrival?.headers ?? []), name);
  }

  override responseTrailer(name: string): string | undefined {
    return findInList(toList(this.arrival?.trailers ?? []), name);
  }

  override readPeer(): void {
    if (!this.session.destroyed) readClientPeer(this, this.session.socket);
  }

  override destination(): string {
    return originOf(this.session).authority || this.authority;
  }

  follow(stream: ClientHttp2Stream): void {
    const arrival = arrivalOf(stream);
    this.stream = stream;
    this.arrival = arrival;
    setOperation(stream, this);
    this.authority ||= headerText(stream.sentHeaders?.[":authority"]) ?? "";
    // A signal that was already aborted destroys the stream before it is returned.
    if (stream.destroyed) this.noteTrouble(stream.errored);
    arrival.watchers.push(() => arrival.isSettled && this.settle(arrival));
  }

  receive(headers: object): void {
    const arrival = this.arrival as Arrival;
    // The arrival hears of the headers only after this wrapper.
    arrival.headers = toList(headers);
    this.respondedAt = now();
    this.respond(Number(this.responseHeader(":status")));
    watch(this);
  }

  /** Called before the stream is closed or destroyed, while it still shows whose doing that is. */
  noteTrouble(error: unknown): void {
    if (this.trouble !== undefined) return;
    const { session } = this;
    const code = errorText(error, "code");
    const isLost = session.destroyed || session.socket?.destroyed !== false;
    if (code !== "ABORT_ERR" && (isLost || this.stream?.closed || code.startsWith("ERR_HTTP2_"))) {
      // A stream that was waiting for its connection gets that connection's error as a cause.
      const cause = readProperty(error, "cause") ?? error;
      this.trouble = cause ? [clientFailure(cause), cause] : BROKEN;
    } else {
      this.trouble = [this.timedOut ? "TimeoutError" : cancellation(error), error ?? "The request was cancelled"];
    }
  }

  /** A body that nobody reads may never finish, so its operation ends as of the headers. */
  check(): boolean {
    if (now() - this.respondedAt > UNREAD_AFTER_MS) this.giveUp();
    return !this.isOpen || this.stream?.readableFlowing !== null;
  }

  giveUp(): void {
    if (this.stream?.readableFlowing === null) this.end(this.respondedAt);
  }

  private settle({ isWhole, received }: Arrival): void {
    if (isWhole && this.status !== 0) {
      this.bodySize = received;
      this.end();
    } else {
      this.fail(...(this.trouble ?? BROKEN));
    }
  }
}

let power = new Switch();
let observesStreams = false;

export function installHttp2Client(given: Switch): void {
  power = given;
  const sessions = clientSessionPrototype();
  if (sessions === undefined) return;
  rememberOrigins(sessions);
  wrap(sessions, "request", observeRequest);
}

function begin(session: ClientHttp2Session, headers: unknown): Http2ClientOperation | undefined {
  // The runtime refuses anything else, and must be given it unchanged to say so.
  if (headers === null ? !isBun : headers !== undefined && typeof headers !== "object") return undefined;
  try {
    const operation = new Http2ClientOperation(session, toList(headers ?? []));
    if (mayBeMisplaced(operation.requestHeader("user-agent"))) storage.run(undefined, () => operation.start());
    else operation.start();
    return operation;
  } catch (error) {
    reportFault(error);
    return undefined;
  }
}

function observeRequest(base: { request: Method }): Method {
  return function (this: ClientHttp2Session, headers: object | undefined, options: unknown) {
    const operation = power.observesCalls ? begin(this, headers) : undefined;
    if (operation === undefined) return Reflect.apply(base.request, this, arguments);
    const injection = operation.inject();
    let stream: ClientHttp2Stream;
    try {
      stream = base.request.call(this, injection ? withInjection(headers, injection) : headers, options);
    } catch (error) {
      operation.fail(this.closed || this.destroyed ? "NetworkError" : "AbortError", error);
      throw error;
    }
    try {
      operation.follow(stream);
      observeStreams(Object.getPrototypeOf(stream));
    } catch (error) {
      reportFault(error);
    }
    return stream;
  };
}

function observeStreams(streams: object): void {
  if (observesStreams) return;
  observesStreams = true;
  wrap(streams, "emit", observeEvents);
  wrap(streams, "close", observeClose);
  wrap(streams, "destroy", observeDestroy);
}

function observeEvents(base: { emit: Method }): Method {
  return function (this: ClientHttp2Stream, event: unknown, value: unknown) {
    const operation = operationOf<Http2ClientOperation>(this);
    if (!operation) return Reflect.apply(base.emit, this, arguments);
    if (event === "response") operation.receive(value as object);
    else if (event === "timeout") operation.timedOut = true;
    // A session emits from the context of whichever request opened it.
    return operation.run(base.emit, this, arguments);
  };
}

function observeClose(base: { close: Method }): Method {
  return function (this: ClientHttp2Stream) {
    const operation = operationOf<Http2ClientOperation>(this);
    if (operation?.isOpen) operation.noteTrouble(undefined);
    return Reflect.apply(base.close, this, arguments);
  };
}

function observeDestroy(base: { destroy: Method }): Method {
  return function (this: ClientHttp2Stream, error: unknown) {
    const operation = operationOf<Http2ClientOperation>(this);
    if (operation?.isOpen) operation.noteTrouble(error);
    return Reflect.apply(base.destroy, this, arguments);
  };
}

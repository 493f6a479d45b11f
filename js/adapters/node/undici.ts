// Node's `fetch` and the `undici` package, through the diagnostics channels that both publish. No function is replaced.
// Each request on the wire is one operation, so a followed redirect is two.

import type { Socket } from "node:net";
import type { TLSSocket } from "node:tls";
import { HttpOperation } from "../../lifecycle/http.ts";
import { Subscription } from "../../runtime/channel.ts";
import { now } from "../../runtime/clock.ts";
import { reportChanged } from "../../runtime/probe.ts";
import { addOperation, operationOf } from "../../runtime/slot.ts";
import { UNREAD_AFTER_MS, watch } from "../../runtime/watch.ts";
import { cancellation, clientFailure } from "../../vocabulary/failure.ts";
import { declaredLength, findInLines, findInList, headerText, toList } from "../../vocabulary/header-lists.ts";
import { type Injection, injects } from "../../vocabulary/injection.ts";
import { InstrumentKind } from "../../vocabulary/kind.ts";
import { splitOrigin } from "../../vocabulary/origin.ts";
import { errorText } from "../../vocabulary/thrown.ts";
import type { Switch } from "../switch.ts";
import { readClientPeer } from "./peer.ts";

export interface UndiciRequest {
  method: string;
  origin: string | URL;
  path: string;
  /** Serialised lines in undici 5; name, value, name, value since. */
  headers: string | unknown[];
  upgrade: string | null;
  contentLength: number | null;
  addHeader(name: string, value: string): void;
}

export interface Message {
  request: UndiciRequest;
  socket: Socket;
  response: { statusCode: number; headers: object };
  chunk: Uint8Array;
  trailers: object | null;
  error: unknown;
}

export class UndiciOperation extends HttpOperation {
  readonly request: UndiciRequest;
  socket: Socket | undefined = undefined;
  headers: unknown[] | undefined = undefined;
  trailers: object | null | undefined = undefined;
  /** -1 where undici is too old to publish chunks. */
  received = -1;
  /** When the response last moved, and how far its socket had been consumed then. */
  movedAt = 0;
  consumed = -1;

  constructor(request: UndiciRequest) {
    super(InstrumentKind.Fetch, request.method);
    this.request = request;
    const { scheme, authority } = splitOrigin(String(request.origin), this.kind);
    this.locate(scheme, authority, request.path);
  }

  requestHeader(name: string): string | undefined {
    const { headers, contentLength } = this.request;
    if (name === "content-length") return contentLength === null ? undefined : headerText(contentLength);
    return typeof headers === "string" ? findInLines(headers, name) : findInList(headers, name);
  }

  responseHeader(name: string): string | undefined {
    return this.headers && findInList(this.headers, name);
  }

  override responseTrailer(name: string): string | undefined {
    return this.trailers ? findInList(toList(this.trailers), name) : undefined;
  }

  override readPeer(): void {
    readClientPeer(this, this.socket);
  }

  use(socket: Socket): void {
    this.socket = socket;
    this.version = (socket as TLSSocket).alpnProtocol === "h2" ? "2" : "1.1";
  }

  /** Returns false for an interim response. */
  receive({ statusCode, headers }: Message["response"]): boolean {
    if (statusCode < 200) return false;
    this.headers = toList(headers);
    this.respond(statusCode);
    return true;
  }

  reject(error: unknown): void {
    // Anything but undici's own errors is the reason that the application gave for aborting.
    const isOwn = errorText(error, "code") !== "" || errorText(error, "name") === "HTTPParserError";
    const failure = isOwn ? clientFailure(error) : cancellation(error);
    const dropsRedirect = failure === "AbortError" && this.status >= 300 && this.status < 400;
    if (dropsRedirect) this.end();
    else this.fail(failure, error);
  }

  complete(trailers?: object | null): void {
    this.trailers = trailers;
    if (this.isBodiless) this.bodySize = 0;
    else if (this.received >= 0) this.bodySize = this.received;
    else if (this.wantsBodySize) this.bodySize = declaredLength(this.responseHeader("content-length"));
    this.end();
  }

  giveUp(): void {
    this.end(this.movedAt || undefined);
  }

  /** Bytes that stay in the socket's buffer mean that nobody is reading the body, which may then never finish. */
  check(): boolean {
    const socket = this.socket;
    if (!this.isOpen || socket === undefined) return true;
    const consumed = socket.bytesRead - socket.readableLength;
    if (consumed !== this.consumed || socket.readableLength === 0) {
      this.consumed = consumed;
      this.movedAt = now();
    } else if (now() - this.movedAt > UNREAD_AFTER_MS) {
      this.giveUp();
    }
    return !this.isOpen;
  }
}

const subscriptions: Subscription<Message>[] = [];

export function countChunks(): void {
  const chunks = new Subscription<Message>("undici:request:bodyChunkReceived", ({ request, chunk }) => {
    const operation = openOperation(request);
    if (operation?.wantsBodySize) operation.received = Math.max(operation.received, 0) + chunk.length;
  });
  subscriptions.push(chunks);
  chunks.switch(true);
}

export function installUndici(power: Switch): void {
  subscriptions.push(
    new Subscription<Message>(
      "undici:request:create",
      (message) => power.observesCalls && beginRequest(message),
    ).staysLast(),
    new Subscription<Message>("undici:client:sendHeaders", ({ request, socket }) =>
      openOperation(request)?.use(socket),
    ),
    new Subscription<Message>("undici:request:headers", ({ request, response }) => {
      const operation = openOperation(request);
      if (operation?.receive(response)) watch(operation);
    }),
    new Subscription<Message>("undici:request:trailers", ({ request, trailers }) =>
      openOperation(request)?.complete(trailers),
    ),
    new Subscription<Message>("undici:request:error", ({ request, error }) => openOperation(request)?.reject(error)),
  );
  for (const subscription of subscriptions) subscription.switch(true);
}

export function openOperation(request: UndiciRequest): UndiciOperation | undefined {
  const operation = operationOf<UndiciOperation>(request);
  return operation?.isOpen ? operation : undefined;
}

export function beginRequest({ request }: Message): UndiciOperation | undefined {
  // Most versions publish nothing further about an upgrade or a tunnel, so its operation could never end.
  if (request.upgrade || request.method === "CONNECT") return undefined;
  if (typeof request.headers !== "string" && !Array.isArray(request.headers)) {
    reportChanged("The request that undici publishes", "its calls are not observed");
    return undefined;
  }
  const operation = new UndiciOperation(request);
  addOperation(request, operation);
  operation.start();
  const injection = operation.inject();
  if (injection !== undefined) replaceHeaders(request, injection);
  return operation;
}

export function replaceHeaders(request: UndiciRequest, injection: Injection): void {
  const { headers } = request;
  if (typeof headers === "string") {
    request.headers = headers.replace(/^([^:]+):.*\r\n/gm, (line, name) => (injects(injection, name) ? "" : line));
  } else {
    for (let i = headers.length - 2; i >= 0; i -= 2) {
      if (injects(injection, headers[i])) headers.splice(i, 2);
    }
  }
  for (let i = 0; i < injection.length; i += 2) request.addHeader(injection[i] as string, injection[i + 1] as string);
}

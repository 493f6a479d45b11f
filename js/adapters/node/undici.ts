// Node's `fetch` and the `undici` package, through the diagnostics channels that both publish. No function is replaced.
// Each request on the wire is one operation, so a followed redirect is two.

import type { Socket } from "node:net";
import type { TLSSocket } from "node:tls";
import { now } from "../../operation/clock.ts";
import { cancellation, clientFailure, errorText } from "../../operation/failure.ts";
import { type Injection, injects } from "../../operation/injection.ts";
import { InstrumentKind } from "../../operation/kind.ts";
import { observesClients } from "../../operation/listening.ts";
import { Operation } from "../../operation/operation.ts";
import { UNREAD_AFTER_MS, watch } from "../../operation/watch.ts";
import { Subscription } from "../channel.ts";
import { declaredLength, findInLines, findInList, headerText, toList } from "../header-lists.ts";
import { operationOf, setOperation } from "../slot.ts";

interface UndiciRequest {
  method: string;
  origin: string | URL;
  path: string;
  /** Serialised lines in undici 5; name, value, name, value since. */
  headers: string | unknown[];
  upgrade: string | null;
  contentLength: number | null;
  addHeader(name: string, value: string): void;
}

interface Message {
  request: UndiciRequest;
  socket: Socket;
  response: { statusCode: number; headers: object };
  chunk: Uint8Array;
  trailers: object | null;
  error: unknown;
}

export class UndiciOperation extends Operation {
  readonly request: UndiciRequest;
  socket: Socket | undefined = undefined;
  headers: unknown[] = [];
  trailers: unknown[] | undefined = undefined;
  /** -1 where undici is too old to publish chunks. */
  received = -1;
  /** When the response last moved, and how far its socket had been consumed then. */
  movedAt = 0;
  consumed = -1;

  constructor(request: UndiciRequest) {
    super(InstrumentKind.Fetch, request.method);
    this.request = request;
    const origin = String(request.origin);
    const hostStart = origin.indexOf("://") + 3;
    this.locate(origin.slice(0, hostStart - 3), origin.slice(hostStart).replace(/\/$/, ""), request.path);
  }

  requestHeader(name: string): string | undefined {
    const { headers, contentLength } = this.request;
    if (name === "content-length") return contentLength === null ? undefined : headerText(contentLength);
    return typeof headers === "string" ? findInLines(headers, name) : findInList(headers, name);
  }

  responseHeader(name: string): string | undefined {
    return findInList(this.headers, name);
  }

  override responseTrailer(name: string): string | undefined {
    return this.trailers && findInList(this.trailers, name);
  }

  override readPeer(): void {
    this.peerAddress = this.socket?.remoteAddress;
    this.peerPort = this.socket?.remotePort ?? 0;
  }

  complete(): void {
    if (this.isBodiless) this.bodySize = 0;
    else this.bodySize = this.received >= 0 ? this.received : declaredLength(this.responseHeader("content-length"));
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

export function installUndici(): void {
  subscriptions.push(
    new Subscription<Message>("undici:request:create", beginRequest),
    following("undici:client:sendHeaders", (operation, { socket }) => {
      operation.socket = socket;
      operation.version = (socket as TLSSocket).alpnProtocol === "h2" ? "2" : "1.1";
    }),
    following("undici:request:headers", (operation, message) => {
      if (receiveHeaders(operation, message)) watch(operation);
    }),
    following("undici:request:bodyChunkReceived", (operation, { chunk }) => {
      operation.received = Math.max(operation.received, 0) + chunk.length;
    }),
    following("undici:request:trailers", (operation, { trailers }) => {
      operation.trailers = trailers ? toList(trailers) : undefined;
      operation.complete();
    }),
    following("undici:request:error", failRequest),
  );
  for (const subscription of subscriptions) subscription.switch(true);
}

export function beginRequest({ request }: Message): UndiciOperation | undefined {
  // Most versions publish nothing further about an upgrade or a tunnel, so its operation could never end.
  if (!observesClients() || request.upgrade || request.method === "CONNECT") return undefined;
  const operation = new UndiciOperation(request);
  setOperation(request, operation);
  operation.start();
  const injection = operation.inject();
  if (injection !== undefined) replaceHeaders(request, injection);
  return operation;
}

/** Returns false for an interim response. */
export function receiveHeaders(operation: UndiciOperation, { response }: Message): boolean {
  if (response.statusCode < 200) return false;
  operation.headers = toList(response.headers);
  operation.respond(response.statusCode);
  return true;
}

export function failRequest(operation: UndiciOperation, { error }: Message): void {
  // Anything but undici's own errors is the reason that the application gave for aborting.
  const isOwn = errorText(error, "code") !== "" || errorText(error, "name") === "HTTPParserError";
  const failure = isOwn ? clientFailure(error) : cancellation(error);
  const dropsRedirect = failure === "AbortError" && operation.status >= 300 && operation.status < 400;
  if (dropsRedirect) operation.end();
  else operation.fail(failure, error);
}

function replaceHeaders(request: UndiciRequest, injection: Injection): void {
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

/** A subscription for a later step of the requests whose operation is open. */
export function following(
  name: string,
  step: (operation: UndiciOperation, message: Message) => void,
): Subscription<Message> {
  return new Subscription<Message>(name, (message) => {
    const operation = operationOf<UndiciOperation>(message.request);
    if (operation?.isOpen) step(operation, message);
  });
}

// The private fields of `node:http` and of streams that tracehook reads. Each is checked for its type as it is read, since
// Bun has only some of them. On Node, a probe also notices one that has changed.

import type { IncomingMessage, OutgoingMessage } from "node:http";
import { builtin } from "../builtin.ts";
import { probe } from "../probe.ts";
import { isBun } from "../version.ts";

function field(owner: unknown, name: string): unknown {
  try {
    return (owner as Record<string, unknown> | undefined)?.[name];
  } catch {
    return undefined;
  }
}

const hasFields = probe(
  "A private field of node:http",
  "some body sizes, trailers and causes of failure are left out",
  () => {
    if (isBun) return true;
    const { IncomingMessage, OutgoingMessage } = builtin("http");
    const [outgoing, incoming] = [new OutgoingMessage(), new IncomingMessage(undefined as never)];
    outgoing.addTrailers({ a: "1" });
    incoming.push(null);
    const found = [
      field(outgoing, "_trailer"),
      field(outgoing, "_contentLength"),
      field(incoming, "_dumped"),
      hasAllArrived(incoming),
      field(outgoing, "chunkedEncoding"),
    ];
    return found.every((value, i) => value === ["a: 1\r\n", null, false, true, false][i]);
  },
);

/** The Content-Length that the runtime worked out from a whole body. */
export function impliedLength(message: OutgoingMessage): number | undefined {
  const length = hasFields() && field(message, "_contentLength");
  return typeof length === "number" ? length : undefined;
}

/** Whether a message whose head has been sent goes on in chunks. Bun does not say. */
export function isChunked(message: Pick<OutgoingMessage, "getHeader">): boolean {
  return isBun ? message.getHeader("content-length") === undefined : saysChunked(message);
}

export function saysChunked(message: object): boolean {
  return field(message, "chunkedEncoding") === true;
}

/** The trailers that have been added, as lines on the wire. */
export function trailerLines(message: OutgoingMessage): string {
  const lines = hasFields() && field(message, "_trailer");
  return typeof lines === "string" ? lines : "";
}

/** `addTrailers` forgets those added before it, so this puts their lines back in front. */
export function restoreTrailerLines(message: OutgoingMessage, earlier: string): void {
  if (earlier !== "") Reflect.set(message, "_trailer", earlier + trailerLines(message));
}

/** Node discards a response that has no listener without pushing any of it. */
export function wasDiscarded(message: IncomingMessage | undefined): boolean {
  return hasFields() && field(message, "_dumped") === true;
}

/** The response that a server's socket is sending. */
export function responseOn(socket: unknown): object | undefined {
  const response = field(socket, "_httpMessage");
  return typeof response === "object" ? (response ?? undefined) : undefined;
}

/** Whether nothing more will be added to a readable stream, however much of it is still unread. */
export function hasAllArrived(stream: object): boolean {
  return field(field(stream, "_readableState"), "ended") === true;
}

export function descriptorOf(socket: object): number | undefined {
  const descriptor = field(field(socket, "_handle"), "fd");
  return typeof descriptor === "number" ? descriptor : undefined;
}

/** Bun 1.3's `writeHead` forgets that the answer to a HEAD has no body. The result puts that right afterwards. */
export function keepBodiless(message: OutgoingMessage): (() => void) | undefined {
  return field(message, "_hasBody") === false ? () => Reflect.set(message, "_hasBody", false) : undefined;
}

// The other end of a client's connection.

import type { Socket } from "node:net";
import { native } from "../../native.ts";
import type { Operation } from "../../operation/operation.ts";

/** A socket does not keep the path that it connected to, so the operating system is asked. */
export function readClientPeer(operation: Operation, socket: Socket | null | undefined): void {
  if (!socket) return;
  operation.peerAddress = socket.remoteAddress;
  operation.peerPort = socket.remotePort ?? 0;
  if (operation.peerAddress) return;
  const descriptor = (socket as { _handle?: { fd?: unknown } })._handle?.fd;
  if (typeof descriptor === "number") operation.peerAddress = native.unixPeer(descriptor) ?? undefined;
}

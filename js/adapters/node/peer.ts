// The other end of a client's connection.

import type { Socket } from "node:net";
import type { HttpOperation } from "../../lifecycle/http.ts";
import { native } from "../../runtime/addon.ts";
import { descriptorOf } from "../../runtime/internals/http-fields.ts";

/** A socket does not keep the path that it connected to, so the operating system is asked. */
export function readClientPeer(operation: HttpOperation, socket: Socket | null | undefined): void {
  if (!socket) return;
  operation.peerAddress = socket.remoteAddress;
  operation.peerPort = socket.remotePort ?? 0;
  if (operation.peerAddress) return;
  const descriptor = descriptorOf(socket);
  if (descriptor !== undefined) operation.peerAddress = native.unixPeer(descriptor) ?? undefined;
}

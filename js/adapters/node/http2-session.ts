// Where a client's session leads, which `node:http2` keeps to itself. If it cannot be read, the socket's peer stands in.

import type { ClientHttp2Session } from "node:http2";
import { hidden } from "../../runtime/internals/symbols.ts";
import { wrap } from "../../runtime/wrap.ts";
import { bracketed } from "../../vocabulary/url.ts";

export interface Origin {
  scheme: string;
  authority: string;
}

const origins = new WeakMap<object, Origin>();

/** Bun keeps a session's URL in a private field, but every `connect` hands it to this method of the class. */
export function rememberOrigins(sessions: object): void {
  wrap(
    sessions.constructor,
    "connect",
    (base) =>
      function (this: unknown, target: string | URL) {
        const session = Reflect.apply(base.connect, this, arguments);
        const { protocol, hostname, port } = (typeof target === "string" ? URL.parse(target) : target) ?? {};
        if (typeof hostname === "string" && hostname !== "" && Object(session) === session)
          origins.set(session, toOrigin(protocol === "http:" ? "http" : "https", hostname, port));
        return session;
      },
  );
}

/** The authority is "" while it cannot be known. */
export function originOf(session: ClientHttp2Session): Origin {
  const origin = origins.get(session) ?? readOrigin(session);
  if (origin.authority !== "") origins.set(session, origin);
  return origin;
}

function readOrigin(session: ClientHttp2Session): Origin {
  const authority = hidden(session, "authority");
  if (typeof authority === "string") {
    const colon = authority.lastIndexOf(":");
    const scheme = hidden(session, "protocol") === "http:" ? "http" : "https";
    return toOrigin(scheme, authority.slice(0, colon), authority.slice(colon + 1));
  }
  // A session that Bun opened before the adapter went in.
  const socket = session.destroyed ? undefined : session.socket;
  const scheme = session.encrypted ? "https" : "http";
  return socket?.remoteAddress ? toOrigin(scheme, socket.remoteAddress, socket.remotePort) : { scheme, authority: "" };
}

function toOrigin(scheme: string, host: string, port: string | number | undefined): Origin {
  const name = bracketed(host);
  const isImplied = !port || Number(port) === (scheme === "https" ? 443 : 80);
  return { scheme, authority: isImplied ? name : `${name}:${port}` };
}

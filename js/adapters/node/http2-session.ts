// What `node:http2` keeps to itself about sessions: their classes, and where a client's leads.

import { EventEmitter } from "node:events";
import type { ClientHttp2Session } from "node:http2";
import type { Socket } from "node:net";
import { bracketed } from "../../operation/url.ts";
import { wrap } from "../wrap.ts";
import { hidden } from "./hidden.ts";

export interface Origin {
  scheme: string;
  authority: string;
}

const origins = new WeakMap<object, Origin>();

/** Node exports no session class. A session whose socket never connects shows it, and holds no handle or timer. */
export function clientSessionPrototype(http2: typeof import("node:http2")): object {
  const exported = (http2 as { ClientHttp2Session?: { prototype: object } }).ClientHttp2Session;
  if (exported !== undefined) return exported.prototype;
  const socket = Object.assign(new EventEmitter(), { connecting: true, _handle: { isStreamBase: true } });
  const session = http2.connect("http://localhost", { createConnection: () => socket as unknown as Socket });
  return Object.getPrototypeOf(session);
}

/** Bun keeps a session's URL in a private field, but every `connect` hands it to this method of the class. */
export function rememberOrigins(sessions: object): void {
  wrap(
    sessions.constructor,
    "connect",
    (base) =>
      function (this: unknown, target: string | URL) {
        const session = Reflect.apply(base.connect, this, arguments);
        const { protocol, hostname, port } = typeof target === "string" ? new URL(target) : target;
        if (hostname) origins.set(session, toOrigin(protocol === "http:" ? "http" : "https", hostname, port));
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

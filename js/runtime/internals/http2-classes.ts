// The classes that `node:http2` does not export, reached through instances that hold no handle or timer.

import { EventEmitter } from "node:events";
import type { Socket } from "node:net";
import { builtin } from "../builtin.ts";
import { probe } from "../probe.ts";

let sessions: object;

const findsSessions = probe("The session class of node:http2", "HTTP/2 clients are not observed", () => {
  const http2 = builtin("http2");
  const exported = (http2 as { ClientHttp2Session?: { prototype: object } }).ClientHttp2Session;
  const socket = Object.assign(new EventEmitter(), { connecting: true, _handle: { isStreamBase: true } });
  const neverConnected = (): object =>
    http2.connect("http://localhost", { createConnection: () => socket as unknown as Socket }).on("error", () => {});
  sessions = exported?.prototype ?? Object.getPrototypeOf(neverConnected());
  return Object.hasOwn(sessions, "request") && Object.getPrototypeOf(sessions) instanceof EventEmitter;
});

export function clientSessionPrototype(): object | undefined {
  return findsSessions() ? sessions : undefined;
}

/**
 * Making a whole server would set up TLS, for about 5 ms. This stops one as soon as it reads a property of its own. If it
 * reads none, the whole server serves as well.
 */
export function secureServerPrototype(): object {
  const { prototype } = builtin("tls").Server;
  let stopped: object | undefined;
  Reflect.defineProperty(prototype, "_events", {
    configurable: true,
    get(this: object): never {
      stopped = this;
      throw this;
    },
  });
  try {
    return Object.getPrototypeOf(builtin("http2").createSecureServer());
  } catch (thrown) {
    if (stopped === undefined) throw thrown;
    return Object.getPrototypeOf(stopped);
  } finally {
    Reflect.deleteProperty(prototype, "_events");
  }
}

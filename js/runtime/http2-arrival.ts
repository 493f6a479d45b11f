// How much of a response has reached an HTTP/2 client, whether or not the application has read it.
//
// A stream emits "end" after a reset just as after a whole body, and keeps neither its headers nor its trailers. So
// these facts are noted as they pass through the prototype, for the client adapter and for `trailers` alike.

import type { ClientHttp2Stream } from "node:http2";
import { reportFault } from "./fault.ts";
import { hasAllArrived } from "./internals/http-fields.ts";
import { nextTick } from "./realm.ts";
import { isBun, isBunSince } from "./version.ts";
import { type Method, wrap } from "./wrap.ts";

const END_STREAM = 1;
const endsResetBodies = isBun && !isBunSince("1.5.0");

export class Arrival {
  /** An object, or a list of name, value, name, value. */
  headers: object | undefined = undefined;
  trailers: object = [];
  received = 0;
  /** Whether the server ended the response itself. Undefined while more may come. */
  isWhole: boolean | undefined = undefined;
  /** Set a tick after `isWhole`, because Node emits the headers and trailers that late. */
  isSettled = false;
  /** Called when more of the body has come, and on settling. */
  readonly watchers: (() => void)[] = [];

  conclude(isWhole: boolean): void {
    if (this.isWhole !== undefined) return;
    this.isWhole = isWhole;
    nextTick(() => {
      this.isSettled = true;
      this.changed();
    });
  }

  changed(): void {
    try {
      for (const watcher of this.watchers) watcher();
    } catch (error) {
      reportFault(error);
    }
  }
}

const arrivals = new WeakMap<object, Arrival>();
let isInstalled = false;

/** From the first call on, every client stream is followed from its start. */
export function arrivalOf(stream: ClientHttp2Stream): Arrival {
  let arrival = arrivals.get(stream);
  if (arrival !== undefined) return arrival;
  arrival = new Arrival();
  arrivals.set(stream, arrival);
  arrival.received = stream.readableLength;
  if (hasAllArrived(stream)) arrival.conclude(!stream.rstCode);
  if (!isInstalled) {
    isInstalled = true;
    const streams = Object.getPrototypeOf(stream);
    wrap(streams, "emit", noteHeaders);
    wrap(streams, "push", noteBody);
    wrap(streams, "close", noteClose);
    wrap(streams, "destroy", noteDestroy);
  }
  return arrival;
}

export function isFollowed(stream: ClientHttp2Stream): boolean {
  return arrivals.has(stream);
}

function noteHeaders(base: { emit: Method }): Method {
  return function (
    this: ClientHttp2Stream,
    event: unknown,
    fields: object | undefined,
    flags: number,
    raw?: unknown[],
  ) {
    if (event === "response" || event === "trailers") {
      const arrival = arrivalOf(this);
      arrival[event === "response" ? "headers" : "trailers"] = raw ?? { ...fields };
      if (flags & END_STREAM) arrival.conclude(true);
    }
    return Reflect.apply(base.emit, this, arguments);
  };
}

function noteBody(base: { push: Method }): Method {
  return function (this: ClientHttp2Stream, chunk: { length: number } | null) {
    const arrival = arrivalOf(this);
    if (chunk === null) {
      arrival.conclude(!this.closed && !this.rstCode);
    } else {
      arrival.received += chunk?.length ?? 0;
      arrival.changed();
    }
    return Reflect.apply(base.push, this, arguments);
  };
}

function noteClose(base: { close: Method }): Method {
  return function (this: ClientHttp2Stream) {
    const arrival = arrivalOf(this);
    const wasOpen = arrival.isWhole === undefined;
    const result = Reflect.apply(base.close, this, arguments);
    if (wasOpen) {
      arrival.conclude(false);
      arrival.isWhole = false;
    }
    return result;
  };
}

function noteDestroy(base: { destroy: Method }): Method {
  return function (this: ClientHttp2Stream) {
    const arrival = arrivalOf(this);
    arrival.conclude(false);
    // Bun before 1.5 ends a reset stream's body like any other, and then gives itself away by passing the code here.
    if (endsResetBodies && arguments.length > 1 && !arrival.isSettled) arrival.isWhole = false;
    return Reflect.apply(base.destroy, this, arguments);
  };
}

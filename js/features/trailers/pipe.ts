// `trailers.forward`: a pipe that leaves the response open until its trailers are set.

import type { Readable, Writable } from "node:stream";
import { declaredLength, headerText } from "../../vocabulary/header-lists.ts";
import { Downstream } from "./downstream.ts";
import { readOptions } from "./options.ts";
import { Relay } from "./relay.ts";
import { openUpstream } from "./upstream.ts";

export function forward(source: unknown, target: unknown, options?: unknown): Promise<void> {
  const settings = readOptions(options);
  const downstream = new Downstream(target);
  const { response } = downstream;
  const length = declaredLength(headerText(response.getHeader("content-length")));
  const upstream = openUpstream(source, settings.trailersTimeout, length);
  const relay = new Relay(upstream, downstream, response, settings);

  const send = async (): Promise<void> => {
    await Promise.all([upstream.trailers, copy(upstream.body, response)]);
    if (downstream.isGone) return;
    // A stream that was destroyed after its last byte arrived emits nothing more, but still holds what was unread.
    for (let chunk = upstream.body.read(); chunk !== null; chunk = upstream.body.read()) response.write(chunk);
    await relay.addTrailers({ request: response.req, reply: response });
    if (!downstream.isGone) response.end();
  };
  const done = new Promise<void>((resolve, reject) => {
    downstream.onClose(resolve);
    const abort = (error: unknown): void => {
      if (downstream.isGone) return;
      reject(error);
      downstream.abort(error);
    };
    // Bun 1.3 never closes the stream of an HTTP/2 response that had no body.
    send().then(() => downstream.isBodiless && resolve(), abort);
  });
  // The failure has been dealt with, so a caller that does not wait is not ended by it.
  done.catch(() => {});
  return done;
}

/** Resolves when `body` has no more to emit, for whatever reason. */
function copy(body: Readable, response: Writable): Promise<void> {
  if (body.readableEnded || body.destroyed) return Promise.resolve();
  return new Promise((resolve) => {
    const stop = (): void => {
      body.unpipe(response);
      resolve();
    };
    body.once("end", stop).once("close", stop).pipe(response, { end: false });
  });
}

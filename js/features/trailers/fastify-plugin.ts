// `tracehook/fastify`: trailers for `reply.from` of @fastify/reply-from.
//
// Fastify still sends the body, so its hooks and error handlers work as ever. The plugin only holds back the end of the
// raw response until the trailers are set.

import type { ServerResponse } from "node:http";
import type { Readable } from "node:stream";
import { native } from "../../runtime/addon.ts";
import type { Method } from "../../runtime/wrap.ts";
import { declaredLength, headerText } from "../../vocabulary/header-lists.ts";
import { Downstream, type Head } from "./downstream.ts";
import { DEFAULTS, overlayOptions, type Settings } from "./options.ts";
import { Relay } from "./relay.ts";
import { openUpstream, type Upstream } from "./upstream.ts";

type Headers = Record<string, unknown>;

interface Reply extends Head {
  raw: ServerResponse;
  request: { headers: Headers };
  from?(source?: string, options?: FromOptions): unknown;
  send(payload: unknown): unknown;
  trailer(name: string, produce: Method): unknown;
}

interface Proxied {
  headers: Headers;
  stream: Readable;
}

interface FromOptions {
  rewriteRequestHeaders?(request: unknown, headers: Headers): Headers;
  onResponse?(request: unknown, reply: Reply, response: Proxied): void;
  onError?(reply: Reply, failure: { error: Error }): void;
}

export interface Instance {
  addHook(name: "onRequest", hook: (request: unknown, reply: Reply, done: () => void) => void): void;
}

const HIDDEN_BY_UNDICI =
  "@fastify/reply-from hides the trailers of its undici transport. Register it with `http: {}` or `http2: true`";

/** The `from` under each of ours, so that a second registration replaces the first instead of nesting. */
const originals = new WeakMap<Method, Method>();

export async function fastifyTrailers(fastify: Instance, options: unknown): Promise<void> {
  const registered = overlayOptions(DEFAULTS, options);
  fastify.addHook("onRequest", function tracehookTrailers(_request, reply, done) {
    if (reply.from !== undefined) {
      const from = originals.get(reply.from) ?? reply.from;
      reply.from = (source, given) => {
        const settings = overlayOptions(registered, given ?? undefined);
        return from.call(reply, source, settings.forwardTrailers ? withTrailers(reply, given ?? {}, settings) : given);
      };
      originals.set(reply.from, from);
    }
    done();
  });
}

function withTrailers(reply: Reply, options: FromOptions, settings: Settings): FromOptions {
  const downstream = new Downstream(reply.raw);
  let upstream: Upstream | undefined;
  return {
    ...options,
    rewriteRequestHeaders(request, headers) {
      // A client that names TE in its Connection header, as HTTP/1.1 requires, has had it removed by now.
      if (downstream.asksForTrailers) headers.te = "trailers";
      return options.rewriteRequestHeaders ? options.rewriteRequestHeaders(request, headers) : headers;
    },
    onResponse(request, _reply, response) {
      upstream = open(response, settings);
      holdEnd(reply, upstream, downstream, settings);
      if (options.onResponse) options.onResponse(request, reply, response);
      else reply.send(response.stream);
    },
    onError(_reply, failure) {
      // Only the trailers were lost, or it is too late for another response.
      if (upstream !== undefined && (upstream.state === "whole" || reply.raw.headersSent)) return;
      if (options.onError) options.onError(reply, failure);
      else reply.send(failure.error);
    },
  };
}

function open({ headers, stream }: Proxied, { trailersTimeout }: Settings): Upstream {
  if ("httpVersion" in stream || "sendTrailers" in stream) {
    return openUpstream(stream, trailersTimeout, declaredLength(headerText(headers["content-length"])));
  }
  if (headers.trailer !== undefined) native.warn(HIDDEN_BY_UNDICI);
  const upstream = openUpstream({ headers, body: stream, trailers: {} }, trailersTimeout);
  upstream.mayHaveTrailers = false;
  return upstream;
}

function holdEnd(reply: Reply, upstream: Upstream, downstream: Downstream, given: Settings): void {
  const { raw } = reply;
  const settings = { ...given, addTrailers: { ...given.addTrailers } };
  const relay = new Relay(upstream, downstream, reply, settings);
  const end: Method = raw.end;
  const release = (): void => {
    raw.end = end;
  };
  const abort = (error: unknown): void => downstream.abort(error);

  // Until the headers have left, Fastify can still answer a broken stream with an error of its own.
  upstream.trailers.catch((error) => raw.headersSent && !raw.writableEnded && abort(error));
  // Fastify breaks a response off without an error, which an HTTP/2 client would take for its end.
  const { destroy } = raw;
  raw.destroy = (error) => {
    raw.destroy = destroy;
    abort(error ?? new Error("The response was broken off"));
    return raw;
  };

  raw.end = ((...args: unknown[]) => {
    // Anything but the end of the upstream's stream is the application's own answer, or an error's.
    if (!upstream.body.readableEnded || (args[0] ?? undefined) !== undefined) {
      release();
      return end.apply(raw, args);
    }
    // Fastify no longer looks for trailers, so those that `onTrailers` gives it go out with ours.
    reply.trailer = (name, produce) => {
      settings.addTrailers[name] = () => askFor(produce, reply);
      return reply;
    };
    const finish = async (): Promise<void> => {
      await upstream.trailers;
      await relay.addTrailers({ request: reply.request, reply });
      release();
      if (!downstream.isGone) end.apply(raw, args);
    };
    raw.end = (() => raw) as Method;
    finish().catch(abort);
    return raw;
  }) as Method;
}

/** Fastify's trailer functions either return a promise or call back. */
function askFor(produce: Method, reply: Reply): Promise<string> {
  return new Promise((resolve, reject) => {
    const result = produce(reply, null, (error: unknown, value: string) => (error ? reject(error) : resolve(value)));
    if (result !== undefined) resolve(result);
  });
}

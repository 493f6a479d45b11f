// Some frameworks, or their plugins, make spans of their own for a request or a call. The user gets one span, which is ours.

import type { ApiLink, ApiSpan } from "../../vocabulary/api-types.ts";
import type { RequestSpan, Served } from "../../vocabulary/context.ts";
import { errorText } from "../../vocabulary/thrown.ts";
import { Bystander } from "./bystander.ts";

/** The scopes of their tracers. */
export const FRAMEWORK_SCOPE = /^(next\.js|@hono\/otel|@fastify\/otel|Elysia)\n/;

/** Our span has these from the wire, redacted and by the current conventions. */
const OURS =
  /^(http\.(?!re(quest|sponse)\.header\.)|(url|net|network|server|client|user_agent|service|error)\.|next\.span_)/;
/** A wildcard is likely a middleware's, and the others are the pages that Next.js has for errors. */
const NO_ROUTE = /\*$|^\/(_not-found|_error|_global-error|404|500)$/;
/** Next.js throws to redirect, to answer 404, and to give up rendering ahead of time. */
const NEXT_SIGNAL = /^(NEXT_|DYNAMIC_SERVER_USAGE|BAILOUT_TO_|HANGING_PROMISE)/;

function noteCaught(served: Served | undefined, error: unknown): void {
  if (!NEXT_SIGNAL.test(errorText(error, "digest"))) served?.noteCaught(error);
}

/** What a framework gets in place of a second server span. It can add to ours, but not rename, judge or end it. */
export class Deputy extends Bystander {
  readonly server: RequestSpan;
  private readonly served: Served | undefined;
  private declined: string | undefined = undefined;

  constructor(server: RequestSpan, served: Served | undefined) {
    super(server.spanContext());
    this.server = server;
    this.served = served;
  }

  override isRecording(): boolean {
    return this.server.isRecording();
  }

  setAttribute(key: string, value: unknown): this {
    if (key === "http.route" && typeof value === "string") this.suggest(value);
    else if (!OURS.test(key)) this.server.setAttribute(key, value);
    return this;
  }

  setAttributes(attributes: object | undefined): this {
    for (const [key, value] of Object.entries(attributes ?? {})) this.setAttribute(key, value);
    return this;
  }

  addEvent(name: unknown, attributes?: unknown, time?: unknown): this {
    this.server.addEvent(name, attributes, time);
    return this;
  }

  addLink(link: ApiLink): this {
    this.server.addLink(link);
    return this;
  }

  override recordException(error?: unknown): void {
    noteCaught(this.served, error);
  }

  /** Next.js also gives its route to the span around its own, which is ours. */
  override end(): void {
    if (this.server.route === this.declined) this.server.route = undefined;
  }

  /** In a bundle, no adapter may know the route. */
  private suggest(route: string): void {
    if (NO_ROUTE.test(route)) this.declined = route;
    else if (this.served !== undefined) this.served.route = route;
  }
}

/** Next.js records an error on each of its spans that the error passes through. The request's span gets it, once. */
export function sendErrorsToRequest(
  span: ApiSpan & { recordException(error: unknown): void },
  first: { served: Served | undefined },
): void {
  const { recordException } = span;
  span.recordException = (error) => {
    if (first.served === undefined) recordException.call(span, error);
    else noteCaught(first.served, error);
  };
}

// What follows a request through its callbacks and awaits.
//
// There is one AsyncLocalStorage, and it always holds a Context. That class is also an OpenTelemetry context, so the API
// reads a request's span without any translation. Once a request is over, it does not refer to the runtime's objects,
// which a long-lived timer or socket would otherwise keep in memory.

import { createStorage } from "../runtime/storage.ts";
import type { Method } from "../runtime/wrap.ts";
import { activeInApi } from "./api-global.ts";
import type { ApiBaggage, ApiContext, ApiLink, ApiSpan } from "./api-types.ts";

export const SPAN = Symbol.for("OpenTelemetry Context Key SPAN");
export const BAGGAGE = Symbol.for("OpenTelemetry Baggage Key");
const SUPPRESS_TRACING = Symbol.for("OpenTelemetry SDK Context Key SUPPRESS_TRACING");
const RPC_METADATA = Symbol.for("OpenTelemetry SDK Context Key RPC_METADATA");

/** What others need of the tracer's span for a request. */
export interface RequestSpan extends ApiSpan {
  route: string | undefined;
  readonly isOpen: boolean;
  isRecording(): boolean;
  setAttribute(key: string, value: unknown): unknown;
  addEvent(name: unknown, attributes?: unknown, time?: unknown): unknown;
  addLink(link: ApiLink): unknown;
  /** Its parent's id, 32 bits at a time. */
  readonly parent0: number;
  readonly parent1: number;
}

/** What a framework tells of the request that it is serving. */
export interface Served {
  route: string | undefined;
  noteCaught(error: unknown): void;
}

export class Context implements ApiContext {
  span: ApiSpan | undefined = undefined;
  baggage: ApiBaggage | undefined = undefined;
  /** The SDK's mark on the work of an exporter. */
  isSuppressed = false;
  /** The request matched `ignoreIncoming`. */
  isIgnored = false;
  /** Forwarding's values and rules, which only it reads. */
  forwarded: object | undefined = undefined;
  forwardRules: object | undefined = undefined;
  /** The span of the request being served, however deeply `span` is nested in it. */
  server: RequestSpan | undefined = undefined;
  /** The context that the request began with. Only that one has `served`, and only until the request is over. */
  first: Context | undefined = undefined;
  served: Served | undefined = undefined;
  /** Values under other keys. `base` has those that are not here. */
  private values: Map<symbol, unknown> | undefined = undefined;
  /** The context of another implementation that this one began as. */
  private base: ApiContext | undefined = undefined;

  /** Set while nothing has been derived from it, so that `context.active()` returns what `context.with` was given. */
  private given: ApiContext | undefined = undefined;

  /** `given` as a Context. Another implementation's knows nothing of the request, so it stays in the current one. */
  static from(given: ApiContext): Context {
    if (given instanceof Context) return given;
    // The API passes on whatever the application gives it, and with no manager would not look at it.
    if (typeof given?.getValue !== "function") return currentContext();
    const context = currentContext().copy();
    context.values = undefined;
    context.span = given.getValue(SPAN) as ApiSpan | undefined;
    context.baggage = given.getValue(BAGGAGE) as ApiBaggage | undefined;
    context.isSuppressed = given.getValue(SUPPRESS_TRACING) === true;
    context.base = context.given = given;
    return context;
  }

  /** Whether spans are made and trace headers sent here. */
  records(): boolean {
    return !this.isSuppressed && !this.isIgnored;
  }

  asGiven(): ApiContext {
    return this.given ?? this;
  }

  /** Another context manager's active context, with what this one knows of the request. */
  over(other: ApiContext): ApiContext {
    if (this.given !== undefined) return other;
    let context = other;
    for (const key of [SPAN, BAGGAGE, RPC_METADATA]) {
      const value = this.getValue(key);
      if (value !== undefined && value !== context.getValue(key)) context = context.setValue(key, value);
    }
    return context;
  }

  getValue(key: symbol): unknown {
    if (key === SPAN) return this.span;
    if (key === BAGGAGE) return this.baggage;
    if (key === SUPPRESS_TRACING) return this.isSuppressed || undefined;
    if (this.values?.has(key)) return this.values.get(key);
    return this.base?.getValue(key) ?? (key === RPC_METADATA ? this.server && routeReporter(this.server) : undefined);
  }

  setValue(key: symbol, value: unknown): Context {
    const next = this.copy();
    if (key === SPAN) next.span = value as ApiSpan | undefined;
    else if (key === BAGGAGE) next.baggage = value as ApiBaggage | undefined;
    else if (key === SUPPRESS_TRACING) next.isSuppressed = value === true;
    else next.values = new Map(this.values).set(key, value);
    return next;
  }

  deleteValue(key: symbol): Context {
    return this.setValue(key, undefined);
  }

  withSpan(span: ApiSpan): Context {
    return this.setValue(SPAN, span);
  }

  withBaggage(baggage: ApiBaggage): Context {
    return this.setValue(BAGGAGE, baggage);
  }

  copy(): Context {
    const next = new Context();
    next.span = this.span;
    next.baggage = this.baggage;
    next.isSuppressed = this.isSuppressed;
    next.isIgnored = this.isIgnored;
    next.forwarded = this.forwarded;
    next.forwardRules = this.forwardRules;
    next.server = this.server;
    next.first = this.first;
    next.values = this.values;
    next.base = this.base;
    return next;
  }
}

/** How the contrib instrumentations of frameworks report a route. */
function routeReporter(span: RequestSpan): object {
  return {
    type: "http",
    span,
    get route(): string | undefined {
      return span.route;
    },
    set route(route: unknown) {
      if (typeof route === "string") span.route = route;
    },
  };
}

export const storage = createStorage<Context | undefined>();

/** The context outside any request. */
const ROOT = new Context();

export function currentContext(): Context {
  return storage.getStore() ?? ROOT;
}

/** `callback`, to run in `context` from wherever it is called. */
export function inContext(context: Context | undefined, callback: Method): Method {
  return function (this: unknown) {
    return storage.run(context, Reflect.apply, callback, this, arguments);
  };
}

/** Whether an OpenTelemetry exporter is at work. Its timer may have begun in a request. */
export function isExporting(): boolean {
  return activeInApi()?.getValue(SUPPRESS_TRACING) === true;
}

/** Gives the route to the span of the request being served: the built-in tracer's, else the official SDK's. */
export function reportRoute(route: string): void {
  const server = currentContext().server ?? (activeInApi()?.getValue(RPC_METADATA) as { route?: string } | undefined);
  if (server) server.route = route;
}

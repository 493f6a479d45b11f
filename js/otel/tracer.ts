// The OpenTelemetry API's tracer. Its spans go down the same pipeline as the built-in ones.

import { Context, currentContext, storage } from "../context/context.ts";
import { now, toEpoch } from "../operation/clock.ts";
import { readProperty } from "../operation/failure.ts";
import { openSpan, standIn } from "../tracing/sampler.ts";
import { session } from "../tracing/session.ts";
import { identityOf, type Span, SpanKind } from "../tracing/span.ts";
import { readTime } from "../tracing/values.ts";
import type { ApiContext, ApiSpanOptions } from "./types.ts";

export class Tracer {
  /** Name, version and schema URL, one per line. */
  private readonly scope: string;

  constructor(name: unknown, version?: unknown, schemaUrl?: unknown) {
    const line = (text: unknown): string => (typeof text === "string" ? text.replaceAll("\n", " ") : "");
    this.scope = `${line(name)}\n${line(version)}\n${line(schemaUrl)}`;
  }

  startSpan(name: unknown, options?: ApiSpanOptions, given?: ApiContext): Span {
    const context = given ? Context.from(given) : currentContext();
    const { root, kind, startTime, attributes, links } = readOptions(options);
    const parent = root ? undefined : identityOf(context.span);
    if (session.batch === undefined || !context.records()) return standIn(parent);
    const span = openSpan(kind === 1 || kind === 2 || kind === 3 || kind === 4 ? kind + 1 : SpanKind.Internal, parent);
    const start = readTime(startTime);
    span.startedAt = start === undefined ? now() : undefined;
    span.start = start ?? toEpoch(span.startedAt as number);
    const details = span.updateName(name).details;
    if (details !== undefined) {
      details.scope = this.scope;
      details.attributes.setAll(attributes, session.plan.attributeLimit);
      if (links !== undefined) span.addLinks(links);
    }
    return span;
  }

  /** `(name, fn)`, `(name, options, fn)` or `(name, options, context, fn)`. */
  startActiveSpan(name: unknown, ...rest: unknown[]): unknown {
    const code = rest.pop();
    if (typeof code !== "function") return undefined;
    const context = rest[1] ? Context.from(rest[1] as ApiContext) : currentContext();
    const span = this.startSpan(name, rest[0] as ApiSpanOptions | undefined, context);
    return storage.run(context.withSpan(span), code as (span: Span) => unknown, span);
  }
}

const NO_OPTIONS: ApiSpanOptions = {};

function readOptions(options: ApiSpanOptions | undefined): ApiSpanOptions {
  try {
    if (!options) return NO_OPTIONS;
    const { root, kind, startTime, attributes, links } = options;
    return { root, kind, startTime, attributes, links };
  } catch {
    return NO_OPTIONS;
  }
}

export const tracerProvider = {
  getTracer: (name: unknown, version?: unknown, options?: unknown): Tracer =>
    new Tracer(name, version, readProperty(options, "schemaUrl")),
};

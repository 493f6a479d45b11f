// The OpenTelemetry API's tracer. Its spans go down the same pipeline as the built-in ones.

import { now, toEpoch } from "../../runtime/clock.ts";
import { neighbour, otherProvider } from "../../vocabulary/api-global.ts";
import type { ApiContext, ApiSpan, ApiSpanOptions, ApiTracer, ApiTracerProvider } from "../../vocabulary/api-types.ts";
import { Context, currentContext, SPAN, storage } from "../../vocabulary/context.ts";
import { instrumentations } from "../../vocabulary/listening.ts";
import { openSpan, standIn } from "../tracing/sampler.ts";
import { session, warnOnce } from "../tracing/session.ts";
import { identityOf, output, SpanKind } from "../tracing/span.ts";
import { readTime } from "../tracing/values.ts";
import { Duplicate } from "./bystander.ts";
import { Deputy, FRAMEWORK_SCOPE, sendErrorsToRequest } from "./framework-spans.ts";

/** Instrumentations whose server and client spans would repeat ours. */
const REPEATS_OURS = /^(@opentelemetry[\w-]*\/instrumentation-(http|undici)|tracehook)\n/;
/** Instrumentations whose spans take the place of ours, once they show that they work. Many do not under `import`. */
const REPLACES_OURS = /^@opentelemetry[\w-]*\/instrumentation-(pg|mysql2|ioredis|redis)(?:-4)?\n/;

export class Tracer implements ApiTracer {
  /** Name, version and schema URL, one per line. */
  private readonly scope: string;
  /** The copy of the API that it was taken from, if that is known. */
  private readonly copy: string | undefined;
  /** The name of the adapter whose spans it would repeat, or "" for all. */
  private readonly repeated: string | undefined;
  private readonly replaced: string | undefined;
  private readonly framework: string | undefined;
  private successor: { provider: ApiTracerProvider; tracer: ApiTracer } | undefined = undefined;

  constructor(scope: string, copy: string | undefined) {
    this.scope = scope;
    this.copy = copy;
    const match = REPEATS_OURS.exec(scope);
    this.repeated = match ? (match[2] ?? "") : undefined;
    this.replaced = REPLACES_OURS.exec(scope)?.[1];
    this.framework = FRAMEWORK_SCOPE.exec(scope)?.[1];
  }

  startSpan(name: unknown, options?: ApiSpanOptions, given?: ApiContext): ApiSpan {
    const successor = neighbour.hasRegistry ? this.findSuccessor() : undefined;
    if (successor !== undefined) return successor.startSpan(name, options, given);
    session.beforeFirstSpan?.();
    const context = given ? Context.from(given) : currentContext();
    const { root, kind, startTime, attributes, links } = readOptions(options);
    const parent = root ? undefined : identityOf(context.span);
    if (output.batch === undefined || !context.records()) return standIn(parent);
    if (this.repeated !== undefined && (kind === 1 || kind === 2) && !instrumentations.disabled.includes(this.repeated))
      return this.inPlaceOfDuplicate(kind === 1, context);
    if (this.framework !== undefined && kind === 1 && context.server !== undefined)
      return new Deputy(context.server, context.first?.served).setAttributes(attributes);
    const isNext = this.framework === "next.js";
    if (isNext && kind === 2 && !instrumentations.disabled.includes("undici"))
      return new Duplicate(context.span?.spanContext());
    // As it starts, it would make a trace for each file that it loads.
    if (isNext && parent === undefined && kind !== 1) return standIn(undefined);
    if (this.replaced !== undefined) session.tracedByOthers.add(this.replaced);
    const span = openSpan(kind === 1 || kind === 2 || kind === 3 || kind === 4 ? kind + 1 : SpanKind.Internal, parent);
    if (isNext && context.first !== undefined) sendErrorsToRequest(span, context.first);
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
    const successor = neighbour.hasRegistry ? this.findSuccessor() : undefined;
    if (successor !== undefined) return successor.startActiveSpan(name, ...rest);
    const code = rest.pop() as (span: unknown) => unknown;
    if (typeof code !== "function") return undefined;
    const [options, given] = rest as [ApiSpanOptions?, ApiContext?];
    const context = given ? Context.from(given) : currentContext();
    const span = this.startSpan(name, options, context);
    const active = this.framework === undefined ? span : this.activeFor(span, context);
    const { bridge } = neighbour;
    if (bridge === undefined) return storage.run(context.withSpan(active), code, span);
    return bridge.with((given ?? bridge.active()).setValue(SPAN, active), code, undefined, span);
  }

  /** The application's own calls should reach the real span. But Next.js takes whatever is active for its own. */
  private activeFor(span: ApiSpan, context: Context): ApiSpan {
    if (span instanceof Deputy && this.framework !== "next.js") return span.server;
    return span instanceof Duplicate ? (context.span ?? span) : span;
  }

  /** Without us, a tracer that was taken early would pass to whichever provider its own copy of the API registers. */
  private findSuccessor(): ApiTracer | undefined {
    const provider = otherProvider();
    if (provider === undefined || (this.copy && neighbour.copy && this.copy !== neighbour.copy)) return undefined;
    if (this.successor?.provider !== provider) {
      const [name, version, schemaUrl] = this.scope.split("\n");
      this.successor = {
        provider,
        tracer: provider.getTracer(name, version || undefined, schemaUrl ? { schemaUrl } : undefined),
      };
    }
    return this.successor.tracer instanceof Tracer ? undefined : this.successor.tracer;
  }

  /** An instrumentation that runs inside our server's span gets that span, so that its hooks still add to it. */
  private inPlaceOfDuplicate(isServer: boolean, { span, server }: Context): ApiSpan {
    const [name] = this.scope.split("\n");
    const isOurs = name === "tracehook";
    warnOnce(
      `The spans of ${isOurs ? "tracehook/instrumentation" : name} are left out, because tracehook traces the same requests. ` +
        "Remove that instrumentation, or register an SDK for it.",
    );
    return isServer && !isOurs && server?.isOpen ? server : new Duplicate(span?.spanContext());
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

// The tracer provider, with what libraries look for on the SDK's and on the proxy that the API puts around it.

import { otherProvider } from "../../vocabulary/api-global.ts";
import type { ApiTracerProvider } from "../../vocabulary/api-types.ts";
import { scopeOf } from "../../vocabulary/scope.ts";
import { tracing } from "../tracing/api.ts";
import { Tracer } from "./tracer.ts";

const REMEMBERED_TRACERS = 1024;

class TracerProvider implements ApiTracerProvider {
  readonly #copy: string | undefined;
  readonly #tracers = new Map<string, Tracer>();

  constructor(copy: string | undefined) {
    this.#copy = copy;
  }

  getTracer(name: unknown, version?: unknown, options?: unknown): Tracer {
    const scope = scopeOf(name, version, options);
    const tracer = this.#tracers.get(scope) ?? new Tracer(scope, this.#copy);
    if (this.#tracers.size < REMEMBERED_TRACERS) this.#tracers.set(scope, tracer);
    return tracer;
  }

  forceFlush(): Promise<void> {
    return tracing.flush();
  }

  shutdown(): Promise<void> {
    return tracing.shutdown();
  }
}

/** A library may keep this from before the application registered a provider, and ask it for that one. */
class ProxyTracerProvider implements ApiTracerProvider {
  #delegate: ApiTracerProvider;
  readonly own: TracerProvider;

  constructor(copy: string | undefined) {
    this.#delegate = this.own = new TracerProvider(copy);
  }

  getDelegate(): ApiTracerProvider {
    const other = otherProvider();
    return other?.getDelegate?.() ?? other ?? this.#delegate;
  }

  setDelegate(delegate: ApiTracerProvider): void {
    this.#delegate = delegate;
  }

  getTracer(name: unknown, version?: unknown, options?: unknown): ReturnType<ApiTracerProvider["getTracer"]> {
    return this.#delegate.getTracer(name, version, options);
  }

  getDelegateTracer(name: unknown, version?: unknown, options?: unknown): unknown {
    return this.getTracer(name, version, options);
  }

  async forceFlush(): Promise<void> {
    await this.getDelegate().forceFlush?.();
  }

  async shutdown(): Promise<void> {
    await this.getDelegate().shutdown?.();
  }
}

const providers = new Map<string | undefined, ProxyTracerProvider>();

/** Each copy of the API has its own, since a tracer passes only to a provider that its own copy registers. */
export function providerFor(copy: string | undefined): ProxyTracerProvider {
  const provider = providers.get(copy) ?? new ProxyTracerProvider(copy);
  providers.set(copy, provider);
  return provider;
}

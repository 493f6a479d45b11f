// The OpenTelemetry API's propagator, with the formats that the tracer is set to.

import { headerText } from "../adapters/header-lists.ts";
import { Context } from "../context/context.ts";
import type { Identity } from "../tracing/propagators.ts";
import { session } from "../tracing/session.ts";
import { identityOf } from "../tracing/span.ts";
import type { ApiContext, ApiSpan } from "./types.ts";

interface Setter {
  set(carrier: unknown, key: string, value: string): void;
}

interface Getter {
  get(carrier: unknown, key: string): unknown;
}

/** `wrap` is the API's way to make a span that only carries a context. */
export function createPropagator(wrap: (identity: Identity) => ApiSpan): object {
  return {
    inject(given: ApiContext, carrier: unknown, setter: Setter): void {
      const context = Context.from(given);
      if (!context.records()) return;
      const { span, baggage } = context;
      const identity = identityOf(span);
      const { propagators } = session;
      const headers = propagators.injectBaggage(identity && propagators.injectSpan(undefined, identity), baggage) ?? [];
      for (let i = 0; i < headers.length; i += 2) setter.set(carrier, headers[i] as string, headers[i + 1] as string);
    },

    extract(given: ApiContext, carrier: unknown, getter: Getter): ApiContext {
      const source = { requestHeader: (name: string) => headerText(getter.get(carrier, name) ?? undefined)?.trim() };
      const [parent, baggage] = [session.propagators.extractParent(source), session.propagators.extractBaggage(source)];
      const withParent = parent ? Context.from(given).withSpan(wrap(parent)) : given;
      return baggage ? Context.from(withParent).withBaggage(baggage) : withParent;
    },

    fields: (): string[] => [...session.propagators.fields],
  };
}

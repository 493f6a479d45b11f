// The OpenTelemetry API's propagator, with the formats that the tracer is set to.

import type { ApiContext } from "../../vocabulary/api-types.ts";
import { Context } from "../../vocabulary/context.ts";
import { headerText } from "../../vocabulary/header-lists.ts";
import { session } from "../tracing/session.ts";
import { identityOf } from "../tracing/span.ts";
import { Bystander, Duplicate } from "./bystander.ts";

interface Setter {
  set(carrier: unknown, key: string, value: string): void;
}

interface Getter {
  get(carrier: unknown, key: string): unknown;
}

/** Of several values, those of a list add up. For any other field the first counts. */
function readField(name: string, value: unknown): string | undefined {
  const isList = name === "tracestate" || name === "baggage";
  return headerText((Array.isArray(value) && !isList ? value[0] : value) ?? undefined)?.trim();
}

export const propagator = {
  inject(given: ApiContext, carrier: unknown, setter: Setter): void {
    const context = Context.from(given);
    if (!context.records() || context.span instanceof Duplicate) return;
    const { span, baggage } = context;
    const identity = identityOf(span);
    const { propagators } = session;
    const headers = propagators.injectBaggage(identity && propagators.injectSpan(undefined, identity), baggage) ?? [];
    for (let i = 0; i < headers.length; i += 2) setter.set(carrier, headers[i] as string, headers[i + 1] as string);
  },

  extract(given: ApiContext, carrier: unknown, getter: Getter): ApiContext {
    const source = { requestHeader: (name: string) => readField(name, getter.get(carrier, name)) };
    const [parent, baggage] = [session.propagators.extractParent(source), session.propagators.extractBaggage(source)];
    const withParent = parent ? Context.from(given).withSpan(new Bystander(parent)) : given;
    return baggage ? Context.from(withParent).withBaggage(baggage) : withParent;
  },

  fields: (): string[] => [...session.propagators.fields],
};

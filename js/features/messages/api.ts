// The public `propagation`: context in messages.

import type { Carrier, Combined, CombineOptions, JoinOptions, Propagation, SpanContext } from "../../../index.js";
import { invalid } from "../../runtime/invalid.ts";
import { isOfClass } from "../../runtime/realm.ts";
import { errorMessage } from "../../vocabulary/concealment.ts";
import { currentContext, storage } from "../../vocabulary/context.ts";
import { errorClass } from "../../vocabulary/thrown.ts";
import { forwardingIn } from "../forwarding/forwarded.ts";
import { session } from "../tracing/session.ts";
import { identityOf, type Span, SpanKind, STATUS_ERROR } from "../tracing/span.ts";
import { Carried } from "./carrier.ts";
import { readChanges, Window } from "./window.ts";

export const propagation: Propagation = {
  extract(carrier: Carrier): SpanContext | undefined {
    const found = session.propagators.extractParent(new Carried("propagation.extract: carrier", carrier));
    if (found === undefined) return undefined;
    const { traceId, spanId, traceFlags, traceState } = found;
    return { traceId, spanId, traceFlags, isRemote: true, ...(traceState?.serialize() && { traceState }) };
  },

  inject(carrier?: Carrier) {
    const output = new Carried("propagation.inject: carrier", carrier);
    const context = currentContext();
    const { forwarded, forwardRules } = forwardingIn(context);
    for (const { name, isCredential } of forwardRules?.request ?? []) {
      const value = isCredential || output.byName.has(name) ? undefined : forwarded?.forRequest(name);
      if (value !== undefined) output.set(name, value);
    }
    if (context.records()) {
      const { propagators } = session;
      const span = identityOf(context.span);
      // A trace state belongs to the traceparent that it came with.
      if (span !== undefined) output.byName.delete("tracestate");
      output.setAll(
        propagators.injectBaggage(span && propagators.injectSpan(undefined, span), context.baggage, output),
      );
    }
    return output.toHeaders();
  },

  combine(carriers: Iterable<Carrier>, options?: CombineOptions): Combined {
    const window = accumulate("propagation.combine", options);
    if (!isList(carriers))
      throw invalid("propagation.combine: carriers: must be an array or another iterable of carriers");
    for (const carrier of carriers) window.add(carrier);
    return window.result();
  },

  join(left: Carrier, right: Carrier, options?: JoinOptions): Combined {
    const caller = "propagation.join";
    const { source = "left", ...changes } = readOptions(caller, options, "source");
    const window = new Window(caller, source, true);
    // In an outer join, the side that is there stands for both.
    for (const side of [left, right]) if (side !== null) window.add(side);
    return window.result("join", readChanges(caller, changes));
  },

  accumulator: (options?: CombineOptions) => accumulate("propagation.accumulator", options),

  trace<Result>(name: string, carriers: Carrier | Iterable<Carrier>, code: () => Result): Result {
    if (typeof code !== "function") throw invalid("propagation.trace: fn: must be a function");
    const window = new Window("propagation.trace", "last", false);
    for (const carrier of isList(carriers) ? carriers : [carriers]) window.add(carrier);
    const { span, context } = window.open(name, SpanKind.Consumer);
    let result: Result;
    try {
      result = storage.run(context, code);
    } catch (error) {
      throw failed(span, error);
    }
    if (!isOfClass(result, "Promise")) {
      span.end();
      return result;
    }
    return result.then(
      (value) => {
        span.end();
        return value;
      },
      (error) => {
        throw failed(span, error);
      },
    ) as Result;
  },
};

function accumulate(
  caller: string,
  options: CombineOptions | undefined,
): { add(carrier: Carrier): void; result(): Combined } {
  const { mode = "last", ...rest } = readOptions(caller, options, "mode");
  const [window, changes] = [new Window(caller, mode, false), readChanges(caller, rest)];
  return { add: (carrier) => window.add(carrier), result: () => window.result("combine", changes) };
}

function readOptions<Options extends object>(
  caller: string,
  options: Options | undefined,
  choice: string,
): Partial<Options> {
  if (options === undefined) return {};
  if (typeof options !== "object" || options === null) throw invalid(`${caller}: options: must be an object`);
  const unknown = Object.keys(options).find((key) => ![choice, "set", "remove"].includes(key));
  if (unknown !== undefined)
    throw invalid(`${caller}: options: unknown key ${JSON.stringify(unknown)}; expected ${choice}, set or remove`);
  return options;
}

/** A Map and Headers are iterable too, but each is one carrier. */
function isList(value: unknown): value is Iterable<Carrier> {
  return typeof value === "object" && value !== null && Symbol.iterator in value && !("get" in value);
}

function failed(span: Span, error: unknown): unknown {
  span.recordException(error);
  span
    .setAttribute("error.type", errorClass(error) || "_OTHER")
    .setStatus({ code: STATUS_ERROR, message: errorMessage(error) })
    .end();
  return error;
}

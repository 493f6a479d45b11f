// The public `forwarding`.

import type { Forwarding, ForwardingRule } from "../../../index.js";
import { native } from "../../runtime/addon.ts";
import { invalid } from "../../runtime/invalid.ts";
import { toJson } from "../../runtime/json.ts";
import { operationOf } from "../../runtime/slot.ts";
import { currentContext, storage } from "../../vocabulary/context.ts";
import type { HeaderSource } from "../../vocabulary/header-lists.ts";
import { hooks } from "../../vocabulary/listening.ts";
import { checkedValue } from "../../vocabulary/safe-text.ts";
import { forwardingIn } from "./forwarded.ts";
import { type Rules, setSources, sum, toRules } from "./rules.ts";

export const forwarding: Forwarding = {
  configure(rule: ForwardingRule): void {
    setSources({ code: compile("forwarding.configure", rule) });
  },

  wrap<Handler extends (...args: never[]) => unknown>(rule: ForwardingRule, handler: Handler): Handler {
    const rules = compile("forwarding.wrap", rule);
    if (typeof handler !== "function") throw invalid("forwarding.wrap: handler: must be a function");
    setSources({ hasWrapped: true });

    function wrapped(this: unknown, ...args: unknown[]): unknown {
      const outer = currentContext();
      const { forwarded, forwardRules } = forwardingIn(outer);
      if (forwarded === undefined) return Reflect.apply(handler, this, args);
      forwarded.capture(rules);
      forwarded.responseEntries = [...new Set([...forwarded.responseEntries, ...rules.response])];
      const inner = outer.copy();
      inner.forwardRules = sum(forwardRules as Rules, rules);
      // A node:http handler's listeners for the body run in the operation's context, and are part of the handler.
      const [request] = args;
      const operation =
        typeof request === "object" && request !== null
          ? operationOf<HeaderSource & { context: unknown }>(request)
          : undefined;
      if (operation && operation === forwarded.source) operation.context = inner;
      return storage.run(inner, Reflect.apply, handler, this, args);
    }
    // Frameworks tell kinds of handler apart by their length.
    return Object.defineProperties(wrapped, {
      name: { value: handler.name },
      length: { value: handler.length },
    }) as never;
  },

  get(name: string): string | undefined {
    const { forwarded, forwardRules } = forwardingIn(currentContext());
    if (forwarded === undefined || typeof name !== "string") return undefined;
    const lower = name.toLowerCase();
    const isIt = (entry: { name: string }): boolean => entry.name === lower;
    const outgoing = forwardRules?.request.find(isIt);
    const isSecret = (outgoing ?? forwarded.responseEntries.find(isIt))?.isCredential !== false;
    if (isSecret && hooks.depth > 0) return undefined;
    return outgoing ? forwarded.forRequest(lower) : forwarded.forResponse(lower);
  },

  set(name: string, value: string | undefined): void {
    if (typeof name !== "string") {
      native.warn("Ignored forwarding.set: name must be a string");
      return;
    }
    const checked = value === undefined ? "" : checkedValue("forwarding.set", name, value);
    if (checked !== null) forwardingIn(currentContext()).forwarded?.set(name.toLowerCase(), checked);
  },
};

function compile(caller: string, rule: unknown): Rules {
  return toRules(native.compileRule(caller, toJson(rule)));
}

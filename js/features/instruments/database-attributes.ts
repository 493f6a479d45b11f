// The attributes of a call to a database, a cache or an object store. They are its span's, and Rust makes both.

import type { Attributes } from "../../../index.js";
import { native } from "../../runtime/addon.ts";
import { toNanoseconds } from "../../runtime/clock.ts";
import { commandsOf } from "../../vocabulary/commands.ts";
import { describeThrown, errorMessage, errorStack, THROWN } from "../../vocabulary/concealment.ts";
import type { DatabaseFacts } from "../../vocabulary/facts.ts";
import { safeMessage, safeStack } from "../../vocabulary/safe-text.ts";

export const databaseAttributes = { start: describe, progress: describe, end: describe, error: describeFailure };

function describe(call: DatabaseFacts): Attributes {
  const attributes: Attributes = { "operation.id": call.id, "operation.timestamp": call.timestamp * 1e6 };
  if (call.duration !== undefined) attributes["operation.duration"] = toNanoseconds(call.duration);
  const { system, namespace, address, port, batch, batchSize } = call;
  const commands = commandsOf(call).map(({ text, key, size }) => ({ text: text.toWellFormed(), key, size }));
  for (const [key, value] of native.describeCall({ system, namespace, address, port, batch, batchSize, commands })) {
    attributes[key] = value;
  }
  return attributes;
}

function describeFailure(call: DatabaseFacts): Attributes {
  const [attributes, stack] = [describe(call), errorStack(call.error)];
  if (call.statusCode !== "") attributes["db.response.status_code"] = call.statusCode;
  attributes["error.type"] = call.errorType;
  attributes["error.message"] = safeMessage(errorMessage(call.error) || call.errorType);
  if (stack !== "") attributes["error.stack_trace"] = safeStack(stack);
  return Object.defineProperty(attributes, THROWN, { value: describeThrown(call.error) });
}

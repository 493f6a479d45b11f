// `@opentelemetry/api-logs` has a global of its own, and refuses a provider if anything is there. So only its function that
// asks for the provider is given an answer. To a registration, the global is empty.

import { callerName } from "../../runtime/internals/api-callers.ts";
import { application } from "../../runtime/realm.ts";
import { neighbour } from "../../vocabulary/api-global.ts";
import type { ApiLoggerProvider } from "../../vocabulary/api-types.ts";

const GLOBAL = Symbol.for("io.opentelemetry.js.api.logs");
const VERSION = 1;

export function offerToOlderLogsApi(provider: () => ApiLoggerProvider | undefined, onDisplaced: () => void): void {
  const { global } = application;
  if (GLOBAL in global) return;
  const answer = (version: unknown): unknown => (version === VERSION ? provider() : undefined);
  const get = (): unknown => (callerName(get).includes("getLoggerProvider") ? answer : undefined);
  const set = (value: unknown): void => {
    Object.defineProperty(global, GLOBAL, { value, configurable: true, enumerable: true, writable: true });
    neighbour.loggerProviders["api-logs"] = () => Reflect.get(global, GLOBAL)?.(VERSION);
    onDisplaced();
  };
  Reflect.defineProperty(global, GLOBAL, { configurable: true, get, set });
}

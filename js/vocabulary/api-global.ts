// The global through which every copy of `@opentelemetry/api` finds what is registered, and what others have put there.

import { application } from "../runtime/realm.ts";
import type { ApiContext, ApiContextManager, ApiLoggerProvider, ApiTracerProvider } from "./api-types.ts";

export interface Registry {
  version?: string | undefined;
  trace?: ApiTracerProvider;
  context?: ApiContextManager;
  propagation?: object;
  metrics?: object | undefined;
  logs?: ApiLoggerProvider | undefined;
}

/** The two packages that have an API for logs, each with a global of its own. */
export type LogsApi = "api" | "api-logs";

export const REGISTRY = Symbol.for("opentelemetry.js.api.1");

export const neighbour = {
  /** Another tracer provider has come, and the registry is as it would be without tracehook. */
  hasRegistry: false,
  /** The copy of the API that registered that provider, if it is known. */
  copy: undefined as string | undefined,
  /** Another context manager, joined with ours, while the tracer provider is still ours. */
  bridge: undefined as ApiContextManager | undefined,
  /** For each API in which the application has registered a logger provider, what that API has now. */
  loggerProviders: {} as { [Api in LogsApi]?: () => ApiLoggerProvider | undefined },
};

export function readRegistry(): Registry | undefined {
  return Reflect.get(application.global, REGISTRY);
}

/** The tracer provider that the application chose over ours. */
export function otherProvider(): ApiTracerProvider | undefined {
  return neighbour.hasRegistry ? readRegistry()?.trace : undefined;
}

/** The active context of whichever context manager the API has, which may be the official SDK's. */
export function activeInApi(): ApiContext | undefined {
  return readRegistry()?.context?.active();
}

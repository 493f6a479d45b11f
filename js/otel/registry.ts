// The global through which every copy of `@opentelemetry/api` finds what is registered.

import type { ApiContext } from "./types.ts";

interface Registry {
  context?: { active(): ApiContext };
}

const REGISTRY = Symbol.for("opentelemetry.js.api.1");

let isWaiting = false;

export function readRegistry(): Registry | undefined {
  return Reflect.get(globalThis, REGISTRY);
}

/** The active context of whichever context manager the API has, which may be the official SDK's. */
export function activeInApi(): ApiContext | undefined {
  return isWaiting ? undefined : readRegistry()?.context?.active();
}

/** Loading the API would be a third of our start-up, so `action` waits until the application turns out to use it. */
export function beforeFirstUse(action: () => void): void {
  const settle = (): void => {
    isWaiting = false;
    Reflect.deleteProperty(globalThis, REGISTRY);
    action();
  };
  isWaiting = Reflect.defineProperty(globalThis, REGISTRY, {
    configurable: true,
    get(): Registry | undefined {
      settle();
      return readRegistry();
    },
    set(value: unknown): void {
      settle();
      Reflect.set(globalThis, REGISTRY, value);
    },
  });
}

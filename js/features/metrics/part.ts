// What the part for metrics offers.

export { provider } from "./meter.ts";
export { hasCallbacks, readObservables } from "./observables.ts";
export { readRuntime, watchRuntime } from "./runtime.ts";

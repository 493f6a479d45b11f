// The root of the bundle. The entry points at the top of the package share one instance of it.

import type * as Public from "../index.js";
import { installAdapters } from "./adapters/install.ts";
import { loadFile } from "./forwarding/rules.ts";
import { forwarding } from "./forwarding.ts";
import { reportFault } from "./native.ts";
import { InstrumentKind } from "./operation/kind.ts";
import { propagation } from "./propagation.ts";
import { telemetry } from "./telemetry.ts";
import { hasStarted, tracing } from "./tracing.ts";
import { trailers } from "./trailers.ts";

export { fastifyTrailers } from "./fastify.ts";

/** What `tracehook` exports. `satisfies` refuses a missing, extra or mistyped name. */
export const api = { InstrumentKind, telemetry, tracing, forwarding, propagation, trailers } satisfies Omit<
  typeof Public,
  "default"
>;

/** What `tracehook/register` does. A preload must not stop the application, and `bun --hot` runs it again. */
export function register(): void {
  try {
    loadFile();
    if (!hasStarted()) tracing.start();
  } catch (error) {
    reportFault(error);
  }
}

installAdapters();

if (typeof Bun !== "undefined" && !("telemetry" in Bun)) {
  Reflect.defineProperty(Bun, "telemetry", { value: telemetry, writable: true, configurable: true });
}

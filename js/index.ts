// The root of the bundle. The entry points at the top of the package share one instance of it.

import type * as Public from "../index.js";
import { installAdapters } from "./adapters/install.ts";
import { InstrumentKind } from "./operation/kind.ts";
import { telemetry } from "./telemetry.ts";

/** What `tracehook` exports. `satisfies` refuses a missing, extra or mistyped name. */
export const api = { InstrumentKind, telemetry } satisfies Omit<typeof Public, "default">;

installAdapters();

if (typeof Bun !== "undefined" && !("telemetry" in Bun)) {
  Reflect.defineProperty(Bun, "telemetry", { value: telemetry, writable: true, configurable: true });
}

// A workload behind Elysia.

import { Elysia } from "elysia";
import { announce } from "./control.mjs";
import { handler } from "./fetch-handler.mjs";

const app = new Elysia();
if (process.env.FRAMEWORK_TRACING) {
  // The plugin brings its own version of the SDK, and exports as the OTEL_* variables say.
  app.use((await import("@elysiajs/opentelemetry")).opentelemetry());
  globalThis.flushTelemetry = () => Bun.sleep(400);
}
app.get("/", handler).listen({ port: 0, hostname: "127.0.0.1" }, ({ port }) => announce(port));

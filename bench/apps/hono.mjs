// A workload behind Hono.

import { Hono } from "hono";
import { announce } from "./control.mjs";
import { handler } from "./fetch-handler.mjs";

const app = new Hono();
if (process.env.FRAMEWORK_TRACING) app.use((await import("@hono/otel")).httpInstrumentationMiddleware());
app.get("/", handler);

announce(Bun.serve({ port: 0, hostname: "127.0.0.1", fetch: app.fetch }).port);

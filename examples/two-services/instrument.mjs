// Preloaded into both services. It prints what its hooks see, and carries a W3C trace from one service to the next.

import { AsyncLocalStorage } from "node:async_hooks";
import { randomBytes } from "node:crypto";
import { InstrumentKind, telemetry } from "tracehook";

const service = process.versions.bun ? "shop (Bun)  " : "stock (Node)";
const activeTrace = new AsyncLocalStorage();

function instrument(type, role, injectHeaders) {
  const operations = new Map();
  const finish = (id, outcome, attributes) => {
    const { request, traceId } = operations.get(id);
    operations.delete(id);
    const ms = (attributes["operation.duration"] / 1e6).toFixed(1);
    console.log(`${service} ${role} trace ${traceId.slice(0, 8)}  ${request} → ${outcome} in ${ms} ms`);
  };
  return {
    type,
    name: "example",
    version: "1.0.0",
    injectHeaders,
    onOperationStart(id, attributes) {
      const target = attributes["http.route"] ?? attributes["url.path"] ?? attributes["url.full"];
      const traceId = attributes["trace.parent.trace_id"] ?? activeTrace.getStore() ?? randomBytes(16).toString("hex");
      operations.set(id, { request: `${attributes["http.request.method"]} ${target}`, traceId });
    },
    withOperationContext: (id, run) => activeTrace.run(operations.get(id).traceId, run),
    onOperationInject: (id) => ({
      traceparent: `00-${operations.get(id).traceId}-${randomBytes(8).toString("hex")}-01`,
    }),
    onOperationEnd: (id, attributes) => finish(id, attributes["http.response.status_code"], attributes),
    onOperationError: (id, attributes) => finish(id, attributes["error.type"], attributes),
  };
}

telemetry.attach(instrument(InstrumentKind.HTTP, "server", { response: ["traceparent"] }));
telemetry.attach(instrument(InstrumentKind.Fetch, "client", { request: ["traceparent"] }));

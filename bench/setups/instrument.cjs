// INSTRUMENTS (default 1) instruments with start, end and inject, on servers and on clients.

const { InstrumentKind, telemetry } = require("../../index.js");

let open = 0;
const instrument = (type, direction) => ({
  type,
  name: "bench",
  version: "1.0.0",
  injectHeaders: { [direction]: ["traceparent", "tracestate"] },
  onOperationStart(_, attributes) {
    if (attributes["url.full"]) open++;
  },
  onOperationEnd(_, attributes) {
    if (attributes["http.response.body.size"] > 0) open--;
  },
  onOperationError: () => open--,
  onOperationInject: () => ({
    traceparent: "00-0af7651916cd43dd8448eb211c80319c-00f067aa0ba902b7-01",
    tracestate: "vendor=value",
  }),
});

for (let n = 0; n < (process.env.INSTRUMENTS ?? 1); n++) {
  telemetry.attach(instrument(InstrumentKind.HTTP, "response"));
  telemetry.attach(instrument(InstrumentKind.Fetch, "request"));
}

globalThis.flushTelemetry = () => {
  if (Math.abs(open) > 1000) throw new Error(`The hooks' starts and ends differ by ${open}`);
};

// An instrument and no tracer. It prints how each request ended.

const { InstrumentKind, telemetry } = require("../../index.js");

const print = (phase) => (id, attributes) =>
  console.log("@", JSON.stringify({ id, phase, route: attributes["http.route"] }));

telemetry.attach({
  type: InstrumentKind.HTTP,
  name: "routes",
  version: "1.0.0",
  onOperationEnd: print("end"),
  onOperationError: print("error"),
});

// A small instrument, preloaded into both services beside the tracer. It prints what its hooks see.

import { InstrumentKind, telemetry } from "tracehook";

const service = process.env.OTEL_SERVICE_NAME.padEnd(5);

for (const [type, role] of [
  [InstrumentKind.HTTP, "served"],
  [InstrumentKind.Fetch, "called"],
]) {
  const requests = new Map();
  const finish = (id, attributes) => {
    console.log(
      `${service} ${role} ${requests.get(id)} → ${attributes["error.type"] ?? attributes["http.response.status_code"]}`,
    );
    requests.delete(id);
  };
  telemetry.attach({
    type,
    name: "example",
    version: "1.0.0",
    injectHeaders: { request: ["x-caller"] },
    captureAttributes: { requestHeaders: ["x-caller"] },
    onOperationStart(id, attributes) {
      const target = attributes["http.route"] ?? attributes["url.path"] ?? attributes["url.full"];
      const caller = attributes["http.request.header.x-caller"];
      requests.set(id, `${attributes["http.request.method"]} ${target}${caller ? ` for ${caller}` : ""}`);
    },
    onOperationInject: () => ({ "x-caller": process.env.OTEL_SERVICE_NAME }),
    onOperationEnd: finish,
    onOperationError: finish,
  });
}

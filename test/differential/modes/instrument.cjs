// An instrument with every hook, on each kind that adapters report. Its tally goes to a file, so that it needs no listener.

const { AsyncLocalStorage } = require("node:async_hooks");
const { openSync, writeSync } = require("node:fs");
const { InstrumentKind, telemetry } = require("../../../index.js");

const tally = openSync(process.env.DIFFERENTIAL_TALLY, "a");
const storage = new AsyncLocalStorage();
const open = new Set();

const ending = (phase) => (id) => {
  open.delete(id);
  writeSync(tally, `${phase} ${id}\n`);
};

for (const type of ["HTTP", "Fetch", "SQL", "Redis", "S3"].map((name) => InstrumentKind[name])) {
  telemetry.attach({
    type,
    name: "every-hook",
    version: "1.0.0",
    captureAttributes: {
      requestHeaders: ["content-type", "content-length", "range", "x-own"],
      responseHeaders: ["content-type", "content-length", "content-range", "x-own"],
    },
    injectHeaders: { request: ["traceparent"], response: ["x-injected"] },
    onOperationStart(id) {
      open.add(id);
      writeSync(tally, `start ${id}\n`);
    },
    onOperationProgress() {},
    onOperationEnd: ending("end"),
    onOperationError: ending("error"),
    onOperationInject: (id) =>
      type === InstrumentKind.HTTP
        ? { "x-injected": String(id) }
        : { traceparent: `00-${"1".repeat(32)}-${String(id).padStart(16, "0")}-01` },
    withOperationContext: (id, run) => storage.run(id, run),
    transformAttributes: (attributes) => ({ ...attributes }),
  });
}

exports.open = open;

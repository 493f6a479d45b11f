require("../../register.js");

globalThis.flushTelemetry = require("../../index.js").tracing.flush;

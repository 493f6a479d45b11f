const checkout = process.env.CHECKOUT ?? "../..";

require(`${checkout}/register.js`);

globalThis.flushTelemetry = () => require(`${checkout}/index.js`).tracing.flush();

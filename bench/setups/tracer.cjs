// Follows `tracehook/register`, and lets the harness flush.

const checkout = process.env.CHECKOUT ?? "../..";

globalThis.flushTelemetry = () => require(`${checkout}/index.js`).tracing.flush();

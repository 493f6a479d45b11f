// The server under soak: the tracer, forwarding, and an instrument that counts. One request in 50 makes a call.

import { createServer } from "node:http";
import { forwarding, telemetry, tracing } from "../../index.mjs";

const counts = { starts: 0, ends: 0, errors: 0, cycles: 0 };
const counter = (type) => ({
  type,
  name: "soak",
  version: "1",
  injectHeaders: { request: ["x-soak"], response: ["x-soak"] },
  onOperationStart: () => counts.starts++,
  onOperationEnd: () => counts.ends++,
  onOperationError: () => counts.errors++,
  onOperationInject: (id) => ({ "x-soak": String(id) }),
});
for (const type of [1, 2]) telemetry.attach(counter(type));
forwarding.configure({ requestHeaders: ["x-request-id"], responseHeaders: ["x-request-id"] });
tracing.start({ endpoint: process.env.COLLECTOR, timeout: 2000, metricExportInterval: 5000, logLevel: "none" });

let requests = 0;
let transient;

/** The body, or a promise of it. A request for /held is never answered, and its client leaves. */
function respond(isHeld) {
  requests++;
  // An instrument comes and goes with requests in flight.
  if (requests % 50 === 25) telemetry.detach(transient);
  if (requests % 50 === 24) {
    transient = telemetry.attach({
      type: 1,
      name: "transient",
      version: "1",
      ballast: new Array(100),
      onOperationEnd() {},
    });
    counts.cycles++;
  }
  if (isHeld) return new Promise(() => {});
  return requests % 50 === 0 ? fetch(process.env.UPSTREAM).then((response) => response.text()) : "ok";
}

async function listen() {
  if (process.versions.bun) {
    const fetch = async (request) => new Response(await respond(request.url.endsWith("/held")));
    return Bun.serve({ port: 0, hostname: "127.0.0.1", fetch }).port;
  }
  const server = createServer(async (request, response) => response.end(await respond(request.url === "/held")));
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  return server.address().port;
}

console.log(JSON.stringify({ port: await listen() }));
process.stdin.on("data", async (question) => {
  if (String(question).includes("settle")) {
    await new Promise((resolve) => setTimeout(resolve, 500));
    await tracing.flush();
    (globalThis.gc ?? (() => Bun.gc(true)))();
    await new Promise((resolve) => setTimeout(resolve, 1000));
  }
  console.log(
    JSON.stringify({ requests, ...counts, ...tracing.stats(), megabytes: process.memoryUsage.rss() / 2 ** 20 }),
  );
});

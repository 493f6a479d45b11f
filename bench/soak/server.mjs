// The server under soak: the tracer, forwarding, and an instrument that counts. One request in 50 makes a call.

import { readFileSync } from "node:fs";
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
tracing.start({ endpoint: process.env.COLLECTOR, logLevel: "none", ...JSON.parse(process.env.OPTIONS ?? "{}") });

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
const sleep = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

/** What glibc's `malloc` holds: the main thread's heap, and the arenas of other threads, which begin at multiples of 64 MB. */
function mallocResident() {
  const resident = { mainHeap: 0, arenas: 0 };
  for (const [, start, name, kilobytes] of readFileSync("/proc/self/smaps", "utf8").matchAll(
    /^(\w+)-\w+ \S+ \S+ \S+ \S+ *(.*)\n[\s\S]*?^Rss: *(\d+)/gm,
  )) {
    if (name === "[heap]") resident.mainHeap += 1024 * kilobytes;
    else if (name === "" && /[048c]000000$/.test(start)) resident.arenas += 1024 * kilobytes;
  }
  return resident;
}

/** Bun gives pages back some time after a collection, so this is the least of several tries. */
async function weigh() {
  const tries = [];
  while (tries.length < 5) {
    // After an ordinary collection, V8 keeps the freed pages in a pool that is as large as the heap has ever been.
    if (process.versions.bun) Bun.gc(true);
    else gc({ type: "major", execution: "sync", flavor: "last-resort" });
    await sleep(200);
    tries.push(process.memoryUsage());
  }
  return tries.sort((a, b) => a.rss - b.rss)[0];
}

process.stdin.on("data", async () => {
  await sleep(400);
  for (let waits = 0; waits < 300 && tracing.stats().queued > 0; waits++) await tracing.flush().then(() => sleep(20));
  console.log(JSON.stringify({ requests, ...counts, ...tracing.stats(), ...(await weigh()), ...mallocResident() }));
});

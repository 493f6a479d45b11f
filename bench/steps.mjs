// Times single steps of the request path, on the source itself. run.mjs bundles this file and runs it on each runtime.

import { IncomingMessage } from "node:http";
import { ServeOperation, Site } from "../js/adapters/bun/serve-operation.ts";
import { ServerOperation } from "../js/adapters/node/http-server.ts";
import { Switch } from "../js/adapters/switch.ts";
import { telemetry } from "../js/entry/telemetry.ts";
import { collectInjection } from "../js/features/instruments/inject.ts";
import { rosters } from "../js/features/instruments/roster.ts";

const HTTP = 1;
const traceparent = (n) => `00-${String(n + 1).padStart(32, "a")}-b7ad6b7169203331-01`;
const headersOf = (n) => [
  ["Host", "localhost:3000"],
  ["User-Agent", "curl/8.5.0"],
  ["Accept", "*/*"],
  ["traceparent", Buffer.from(traceparent(n)).toString()],
];

/**
 * Nanoseconds per call. It is the best of 400 runs, since on shared cores the rest measure the neighbours. `loop(count)`
 * returns how many of its calls came out right.
 */
function time(count, loop) {
  const runs = Array.from({ length: 400 }, () => {
    const started = performance.now();
    if (loop(count) !== count) throw new Error(`A step gave a wrong result: ${loop}`);
    return ((performance.now() - started) * 1e6) / count;
  });
  return Math.min(...runs);
}

const power = new Switch();
const check = time(2e6, (count) => {
  let idle = 0;
  for (let n = 0; n < count; n++) if (!power.isOn && !telemetry.isEnabledFor(n & 3)) idle++;
  return idle;
});

let complete = 0;
const parents = Array.from({ length: 64 }, (_, n) => headersOf(n)[3][1]);
telemetry.attach({
  type: HTTP,
  name: "steps",
  version: "1",
  injectHeaders: { response: ["traceparent", "tracestate"] },
  onOperationInject: (id) => ({ traceparent: parents[id & 63], tracestate: "vendor=value" }),
  onOperationStart(_, attributes) {
    if (attributes["trace.parent.trace_flags"] === 1 && attributes["http.request.header.accept"]) complete++;
  },
});

const inject = time(1e5, (count) => {
  let injected = 0;
  for (let n = 0; n < count; n++)
    if (collectInjection(undefined, rosters[HTTP].injectResponse, n).length === 4) injected++;
  return injected;
});

const site = new Site();
const requests = Array.from({ length: 64 }, (_, n) => {
  const url = `/api/users/${n}?limit=10`;
  if (process.versions.bun) return new Request(`http://localhost:3000${url}`, { headers: headersOf(n) });
  return Object.assign(new IncomingMessage({}), { method: "GET", url, rawHeaders: headersOf(n).flat() });
});
const begin = process.versions.bun
  ? (request) => new ServeOperation(request, undefined, site)
  : (request) => new ServerOperation(request, undefined);
const start = time(3e4, (count) => {
  complete = 0;
  for (let n = 0; n < count; n++) begin(requests[n & 63]).start();
  return complete;
});

console.log(JSON.stringify({ check, inject, start }));

// Time and memory of one accumulator as it grows. Every message has a trace, a header name and members of its own, so
// that anything unbounded would show. run.mjs starts this file on each runtime.

import { propagation } from "../index.mjs";

const collect = globalThis.gc ?? (() => Bun.gc(true));
const window = propagation.accumulator({ mode: "merge" });
const checkpoints = [];
let milliseconds = 0;

for (let n = 1; n <= 1e6; ) {
  const started = performance.now();
  for (const last = n + 1e5; n < last; n++) {
    const hex = n.toString(16);
    window.add({
      traceparent: Buffer.from(`00-${hex.padStart(32, "0")}-${hex.padStart(16, "0")}-01`),
      tracestate: `v${hex}=1`,
      baggage: `user=${hex}`,
      "x-request-id": hex,
      [`h${n % 1000}`]: hex,
    });
  }
  milliseconds += performance.now() - started;
  collect();
  checkpoints.push({ messages: n - 1, milliseconds, megabytes: process.memoryUsage.rss() / 2 ** 20 });
}

const { links, droppedLinks } = window.result();
if (links.length + droppedLinks !== 1e6) throw new Error("The accumulator lost count of its inputs");
console.log(JSON.stringify(checkpoints));

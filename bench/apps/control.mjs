// What every benchmarked server shares: it announces its port, and reports its counters for each line that it is sent.

import { readFileSync } from "node:fs";
import process from "node:process";

export const counters = { requests: 0 };

/** An application with no port makes its own load: `drive` is given each line that is a number of seconds. */
export function announce(port, drive) {
  // This comes first, so that start-up does not include loading the streams behind `stdin`.
  console.log(JSON.stringify({ port }));
  process.stdin.on("data", async (line) => {
    if (Number(line) > 0) await drive(Number(line));
    // Requests that wrk abandoned finish first, and then their spans are exported, so that all their cost is counted.
    for (let seen; seen !== counters.requests; ) {
      seen = counters.requests;
      await new Promise((resolve) => setTimeout(resolve, 100));
      await globalThis.flushTelemetry?.();
    }
    const { user, system } = process.cpuUsage();
    const peak = /VmHWM:\s+(\d+)/.exec(readFileSync("/proc/self/status", "utf8"))[1] / 1024;
    console.log(JSON.stringify({ cpu: user + system, peak, requests: counters.requests }));
  });
}

// CPU per request of real servers under wrk.
//
// Shared cores can halve their speed from one second to the next, so figures taken in turn cannot be compared. All the
// variants of a group therefore run at once on one core, each under its own wrk, and the kernel interleaves them many
// times a second. One process can be luckier with its JIT than the next, so every round starts them afresh. A variant's
// cost is its difference from its baseline within a round; the result is the median over the rounds.

import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { bench, onServerCore, runtimes } from "./machine.mjs";
import { launch } from "./processes.mjs";
import { median, summarize } from "./statistics.mjs";

const HEADERS = ["traceparent: 00-0af7651916cd43dd8448eb211c80319c-b7ad6b7169203331-01", "user-agent: wrk"];
/** Of the core's time, for each variant. */
const WARM_SECONDS = 4;
const MILLISECONDS = { us: 1e-3, ms: 1, s: 1e3 };

async function wrk(port, seconds, { connections = 32, headers: more = [] }) {
  const options = ["-t1", `-c${connections}`, `-d${seconds}s`, "--timeout=10s", "--latency"];
  const headers = [...HEADERS, ...more].flatMap((header) => ["-H", header]);
  const { stdout } = await promisify(execFile)(
    ...onServerCore("wrk", ...options, ...headers, `http://127.0.0.1:${port}/`),
  );
  if (/Non-2xx/.test(stdout)) throw new Error(`Requests failed:\n${stdout}`);
  const [, p99, unit] = /99%\s+([\d.]+)(\w+)/.exec(stdout);
  return p99 * MILLISECONDS[unit];
}

export function commandFor(runtime, { setup, app }) {
  const preload = setup ? [runtime === "bun" ? "--preload" : "--require", `${bench}/setups/${setup}.cjs`] : [];
  return onServerCore(runtimes[runtime], ...(runtime === "deno" ? ["run", "-A"] : preload), `apps/${app}.mjs`);
}

export function environmentFor(backend, workload, variant) {
  return {
    NODE_ENV: "production",
    DENO_NO_UPDATE_CHECK: "1",
    WORKLOAD: workload,
    UPSTREAM: `${backend.greeting.url}/upstream`,
    OTEL_EXPORTER_OTLP_ENDPOINT: backend.greeting.url,
    OTEL_METRICS_EXPORTER: "none",
    OTEL_LOGS_EXPORTER: "none",
    // The default queue of 2,048 drops spans at this rate, and a dropped span is cheap.
    ...(variant.isPeer && { OTEL_BSP_MAX_QUEUE_SIZE: "262144" }),
    ...variant.env,
  };
}

async function round({ runtime, workload, variants }, backend, seconds) {
  const servers = [];
  for (const variant of variants) {
    const server = await launch(
      commandFor(variant.runtime ?? runtime, variant),
      environmentFor(backend, workload, variant),
    );
    servers.push({ ...server, load: (time) => wrk(server.greeting.port, time, variant) });
  }
  const loadAll = async (each) => {
    await Promise.all(servers.map(({ load }) => load(Math.ceil(each * servers.length))));
    return Promise.all(servers.map(({ ask }) => ask()));
  };
  const before = await loadAll(WARM_SECONDS);
  const after = await loadAll(seconds);

  // Latency, memory and delivery are those of a server that has the core to itself.
  const samples = [];
  for (const [i, server] of servers.entries()) {
    const { spans: earlier } = await backend.ask();
    const p99 = await server.load(1);
    const { requests, peak } = await server.ask();
    const { spans } = await backend.ask();
    server.stop();
    const cpu = (after[i].cpu - before[i].cpu) / (after[i].requests - before[i].requests);
    samples.push({ cpu, p99, peak, spans: spans - earlier, requests: requests - after[i].requests });
  }
  return samples;
}

/** Measures a group of variants. Each names its baseline in `over`. */
export async function measure(group, backend, { rounds, seconds }) {
  const results = [];
  for (let n = 0; n < rounds; n++) results.push(await round(group, backend, seconds));
  const of = (i, key) => results.map((samples) => samples[i][key]);
  const total = (i, key) => of(i, key).reduce((sum, value) => sum + value, 0);
  const indexOf = (wanted) => group.variants.findIndex(({ name }) => name === wanted);
  const added = (i, key) => of(i, key).map((value, n) => value - of(indexOf(group.variants[i].over), key)[n]);
  const ratio = (parts, wholes) => summarize(parts.map((part, n) => part / wholes[n]));
  const sdk = indexOf("official SDK");
  return group.variants.map(({ name, over, spans }, i) => ({
    name,
    cpu: summarize(of(i, "cpu")),
    p99: median(of(i, "p99")),
    peak: median(of(i, "peak")),
    ...(spans && { delivered: total(i, "spans") / (total(i, "requests") * spans) }),
    ...(indexOf(over) >= 0 && {
      added: summarize(added(i, "cpu")),
      addedPeak: median(added(i, "peak")),
      ofBare: ratio(added(i, "cpu"), of(indexOf(over), "cpu")),
      ...(sdk >= 0 && sdk !== i && { ofSdk: ratio(added(i, "cpu"), added(sdk, "cpu")) }),
    }),
  }));
}

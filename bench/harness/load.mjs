// CPU per request of real servers under wrk.
//
// Shared cores can halve their speed from one second to the next, so figures taken in turn cannot be compared. All the
// variants of a group therefore run at once on one core, each under its own wrk, and the kernel interleaves them many
// times a second. A variant's cost is its difference from its baseline within a round, and the result is the median of
// the rounds. One process can be luckier with its JIT than the next, so the rounds are spread over several starts.

import { execFile } from "node:child_process";
import { availableParallelism } from "node:os";
import { promisify } from "node:util";
import { startServers } from "../../test/databases/servers.mjs";
import { bench, onCore, runtimes } from "./machine.mjs";
import { launch } from "./processes.mjs";
import { median, summarize } from "./statistics.mjs";

const TRACEPARENT = "traceparent: 00-0af7651916cd43dd8448eb211c80319c-b7ad6b7169203331-01";
const ROUNDS_PER_START = 3;
const MILLISECONDS = { us: 1e-3, ms: 1, s: 1e3 };

/** Returns the 99th percentile of latency, in milliseconds. */
async function wrk(core, port, seconds, { connections = 32, headers = [], isRoot, path = "/" }) {
  const options = ["-t1", `-c${connections}`, `-d${seconds}s`, "--timeout=30s", "--latency"];
  const lines = ["user-agent: wrk", ...(isRoot ? [] : [TRACEPARENT]), ...headers].flatMap((header) => ["-H", header]);
  const { stdout } = await promisify(execFile)(
    ...onCore(core, "wrk", ...options, ...lines, `http://127.0.0.1:${port}${path}`),
  );
  if (/Non-2xx/.test(stdout)) throw new Error(`Requests failed:\n${stdout}`);
  const [, p99, unit] = /99%\s+([\d.]+)(\w+)/.exec(stdout);
  return p99 * MILLISECONDS[unit];
}

/** The command and the variables that start a variant. */
export function describeStart(core, backendUrl, group, variant) {
  const { runtime } = group;
  // The tracer is loaded as users load it, first and by itself.
  const register = variant.setup === "tracer" ? [`${variant.env?.CHECKOUT ?? `${bench}/..`}/register.js`] : [];
  const files = [...register, ...(variant.setup ? [`${bench}/setups/${variant.setup}.cjs`] : [])];
  const preload = files.flatMap((file) => [runtime === "bun" ? "--preload" : "--require", file]);
  const command = onCore(core, runtimes[runtime], ...preload, `apps/${variant.app}.mjs`);
  const env = {
    NODE_ENV: "production",
    WORKLOAD: group.workload,
    POSTGRESQL_PORT: group.ports?.postgresql,
    REDIS_PORT: group.ports?.redis,
    UPSTREAM: `${backendUrl}/upstream`,
    OTEL_EXPORTER_OTLP_ENDPOINT: backendUrl,
    OTEL_TRACES_EXPORTER: "otlp",
    OTEL_METRICS_EXPORTER: "none",
    OTEL_LOGS_EXPORTER: "none",
    // The peers' default queue of 2,048 drops spans at this rate, and a dropped span is cheap.
    ...(variant.isPeer && { OTEL_BSP_MAX_QUEUE_SIZE: "262144" }),
    ...group.env,
    ...variant.env,
  };
  return [command, env];
}

async function runOnce(core, group, backend) {
  const servers = [];
  for (const variant of group.variants) {
    const server = await launch(...describeStart(core, backend.greeting.url, group, variant));
    const { port } = server.greeting;
    const load = (seconds) => (port ? wrk(core, port, seconds, variant) : server.ask(seconds).then(() => 0));
    servers.push({ ...server, load });
  }
  const load = async (chosen, each) => {
    await Promise.all(chosen.map((server) => server.load(each * chosen.length)));
    return Promise.all(servers.map(({ ask }) => ask()));
  };
  const warmUp = async (chosen) => {
    let counters;
    do counters = await load(chosen, 2);
    while (chosen.some((server) => counters[servers.indexOf(server)].requests < group.warmUp));
    return counters;
  };
  // The slow peers get a head start. No warm server may wait for another, or V8 would shrink its heap meanwhile.
  await warmUp(servers.filter((_, i) => group.variants[i].isPeer));
  const rounds = [];
  let before = await warmUp(servers);
  while (rounds.length < ROUNDS_PER_START) {
    const after = await load(servers, group.round);
    rounds.push(after.map(({ cpu, requests }, i) => (cpu - before[i].cpu) / (requests - before[i].requests)));
    before = after;
  }

  // Latency and delivery are those of a server that is the only one under load.
  const alone = [];
  for (const [i, server] of servers.entries()) {
    const { spans: earlier } = await backend.ask();
    const p99 = await server.load(1);
    const { requests, peak } = await server.ask();
    const { spans } = await backend.ask();
    server.stop();
    alone.push({ p99, peak, spans: spans - earlier, requests: requests - before[i].requests });
  }
  return { rounds, alone };
}

/** Measures a group of variants on one core. */
export async function measure(core, group, starts) {
  const backend = await launch(onCore(core, runtimes.bun, "harness/backend.mjs"));
  // On the same core, a database would keep emptying its clients' caches.
  const servers = await startServers(group.servers ?? [], onCore((core + 1) % availableParallelism()).flat());
  const runs = [];
  try {
    while (runs.length < starts) runs.push(await runOnce(core, { ...group, ports: servers.ports }, backend));
  } finally {
    backend.stop();
    await servers.stop();
  }

  const indexOf = (wanted) => group.variants.findIndex(({ name }) => name === wanted);
  const cpu = (i) => runs.flatMap(({ rounds }) => rounds.map((round) => round[i]));
  const alone = (i, key) => runs.map((run) => run.alone[i][key]);
  const total = (i, key) => alone(i, key).reduce((sum, value) => sum + value, 0);
  const added = (i) => cpu(i).map((value, n) => value - cpu(indexOf(group.variants[i].over))[n]);
  const ratio = (parts, wholes) => summarize(parts.map((part, n) => part / wholes[n]));
  const sdk = indexOf("official SDK");
  return group.variants.map(({ name, over, spans }, i) => ({
    name,
    cpu: summarize(cpu(i)),
    p99: median(alone(i, "p99")),
    peak: median(alone(i, "peak")),
    ...(spans && { delivered: total(i, "spans") / (total(i, "requests") * spans) }),
    ...(indexOf(over) >= 0 && {
      added: summarize(added(i)),
      addedPeak: median(alone(i, "peak")) - median(alone(indexOf(over), "peak")),
      ofBare: ratio(added(i), cpu(indexOf(over))),
      ...(sdk >= 0 && sdk !== i && { ofSdk: ratio(added(i), added(sdk)) }),
    }),
  }));
}

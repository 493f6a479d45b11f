// `npm run test:integration`: export to a collector made with grpcio. The transport is all Rust, so one runtime serves.

import { afterEach, expect, test } from "bun:test";
import { project } from "../harness/project.mjs";
import { root, runtimes, start } from "../harness/runtimes.mjs";
import { command, startTraced } from "../harness/services.mjs";
import { HOST, until } from "../harness/sockets.mjs";

const [CERTIFICATE, KEY] = ["cert", "key"].map((name) => `${root}test/fixtures/loopback-${name}.pem`);
const APP = `import { logs } from "@opentelemetry/api";
  logs.getLogger("app").emit({ body: "logged" });
  import { createServer } from "node:http"; import { tracing } from "tracehook";
  const server = createServer((_, response) => response.end()).listen(0, "${HOST}", async () => {
    await (await fetch("http://${HOST}:" + server.address().port)).text();
    await new Promise((resolve) => setTimeout(resolve, 20));
    await tracing.flush();
    console.log(JSON.stringify(tracing.stats()));
    process.exit();
  });`;

let collector;
afterEach(() => collector.child.kill("SIGKILL") && collector.done);

async function startCollector(script, env) {
  collector = start(`${root}.cache/python/bin/python`, [`${import.meta.dir}/grpc_collector.py`, ...script], { env });
  return `${HOST}:${await until(() => /^\d+(?=\n)/.exec(collector.output.stdout)?.[0], "the collector", 20_000)}`;
}

const variables = (settings) =>
  Object.fromEntries(
    Object.entries({ PROTOCOL: "grpc", ...settings }).map(([name, value]) => [`OTEL_EXPORTER_OTLP_${name}`, value]),
  );

async function exportWith(settings) {
  const { stdout, stderr } = await startTraced(runtimes[0], "app.mjs", {
    cwd: project({ "app.mjs": APP }),
    env: variables(settings),
  }).done;
  const calls = [...collector.output.stdout.matchAll(/^\{.*/gm)].map(([line]) => JSON.parse(line));
  const of = (wanted) => calls.filter(({ signal }) => signal === wanted);
  return { stats: JSON.parse(stdout), stderr, traces: of("traces"), metrics: of("metrics"), logs: of("logs") };
}

test("every signal arrives over mutual TLS, gzipped and with its headers", async () => {
  const settings = {
    ENDPOINT: await startCollector([], { CERTIFICATE, KEY }),
    CERTIFICATE,
    COMPRESSION: "gzip",
    HEADERS: "x-key=a%20b",
  };
  const { stats, stderr, traces, metrics, logs } = await exportWith({
    ...settings,
    CLIENT_CERTIFICATE: CERTIFICATE,
    CLIENT_KEY: KEY,
  });
  expect([stats, stderr]).toEqual([{ exported: 2, dropped: 0, queued: 0 }, ""]);
  expect([...traces, metrics[0], ...logs]).toMatchObject([
    { names: ["GET", "GET"], key: "a b" },
    { names: expect.arrayContaining(["http.server.request.duration", "process.cpu.time"]), key: "a b" },
    { names: ["logged"], key: "a b" },
  ]);
  expect((await exportWith({ ...settings, TIMEOUT: "500" })).stderr).toContain("OTEL_EXPORTER_OTLP_CLIENT_CERTIFICATE");
}, 60_000);

test("UNAVAILABLE is retried, and RESOURCE_EXHAUSTED after its RetryInfo", async () => {
  const { stats, traces } = await exportWith({
    ENDPOINT: await startCollector(["UNAVAILABLE", "RESOURCE_EXHAUSTED:2.5"]),
    INSECURE: "true",
  });
  expect([stats.exported, traces.length, traces[2].at - traces[1].at >= 2.5]).toEqual([2, 3, true]);
}, 60_000);

test.each([
  ["RESOURCE_EXHAUSTED", [0, 2], /RESOURCE_EXHAUSTED: não.* OTEL_BSP_MAX_EXPORT_BATCH_SIZE/],
  ["UNAUTHENTICATED", [0, 2], /UNAUTHENTICATED.* OTEL_EXPORTER_OTLP_HEADERS/],
  ["partial", [1, 1], /rejected 1 .*too old/],
])(
  "%s is not retried, and says why",
  async (answer, counts, message) => {
    const { stats, stderr, traces } = await exportWith({ ENDPOINT: `http://${await startCollector([answer])}` });
    expect([[stats.exported, stats.dropped], traces.length, stderr]).toEqual([
      counts,
      1,
      expect.stringMatching(message),
    ]);
  },
  60_000,
);

test("doctor reaches it, and names the mistake of speaking HTTP to it", async () => {
  const ENDPOINT = `http://${await startCollector([])}`;
  const examine = async (settings) =>
    JSON.parse((await command(["doctor", "--json"], { cwd: project({}), env: variables(settings) }).done).stdout);
  expect((await examine({ ENDPOINT })).problems).toEqual([]);
  expect((await examine({ ENDPOINT, PROTOCOL: "" })).problems).toEqual([
    expect.stringContaining("OTEL_EXPORTER_OTLP_PROTOCOL=grpc"),
  ]);
}, 60_000);

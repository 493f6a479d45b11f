// `npm run test:integration`: tracehook against real software from PyPI and Debian.

import { afterEach, describe, expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { answer, logsOf, metricsOf, spansOf, startCollector } from "../harness/collector.mjs";
import { since } from "../harness/conditions.mjs";
import { project } from "../harness/project.mjs";
import { root, run, runtimes, start } from "../harness/runtimes.mjs";
import { listening, startTraced } from "../harness/services.mjs";
import { closedPort, connect, HOST, until } from "../harness/sockets.mjs";

const python = (name = "python") => `${root}.cache/python/bin/${name}`;
const cleanups = [];
afterEach(() => Promise.all(cleanups.splice(0).map((cleanup) => cleanup())));

function kept(program) {
  cleanups.push(() => program.child.kill("SIGKILL") && program.done);
  return program;
}

async function collect(reply) {
  const collector = await startCollector(reply);
  cleanups.push(collector.close);
  return collector;
}

async function accepting(port) {
  await until(
    async () => {
      const { socket, closed } = connect(port, "");
      const isOpen = await Promise.race([
        closed.then(() => false),
        new Promise((resolve) => socket.on("connect", () => resolve(true))),
      ]);
      socket.destroy();
      return isOpen;
    },
    `port ${port}`,
    20_000,
  );
}

/** What the official Python types make of the latest request for a signal. */
async function decode({ requests }, signal) {
  const { bytes, values } = await until(
    () => requests.findLast(({ firstLine }) => firstLine.includes(signal)),
    signal,
    20_000,
  );
  const { stdout, stderr } = await run(python(), [`${import.meta.dir}/decode.py`, signal, values("content-type")[0]], {
    input: bytes,
  });
  expect(stderr).toBe("");
  return JSON.parse(stdout);
}

const APP = `import { createServer } from "node:http";
  import { logs, metrics, trace } from "@opentelemetry/api";
  const server = createServer((_, response) => {
    metrics.getMeter("app").createUpDownCounter("stock", { valueType: 0 }).add(-3, { item: "tea" });
    logs.getLogger("app", "1", { attributes: { team: "a" } }).emit({ severityNumber: 13, eventName: "low", body: { left: 1 }, attributes: { item: "tea" } });
    const attributes = { nan: NaN, infinite: Infinity, lone: "a\\ud800", nested: { list: [1, 0.5, new Uint8Array([7])] } };
    trace.getTracer("app").startSpan("odd", { attributes, links: [{ context: trace.getActiveSpan().spanContext() }] }).addEvent("e").end();
    response.end("ok");
  }).listen(0, "127.0.0.1", async () => {
    await (await fetch("http://127.0.0.1:" + server.address().port)).text();
    process.exit();
  });`;

async function expectAppTelemetry(collector) {
  const spans = spansOf(await decode(collector, "traces"));
  const [client, server, odd] = [3, 2, 1].map((kind) => spans.find((span) => span.kind === kind));
  expect([server.parentSpanId, odd.parentSpanId, odd.links[0].spanId]).toEqual([
    client.spanId,
    server.spanId,
    server.spanId,
  ]);
  expect(odd.attributes).toEqual({
    nan: "NaN",
    infinite: "Infinity",
    lone: "a\ufffd",
    nested: { list: [1, 0.5, Buffer.from([7])] },
  });
  expect(server.attributes["http.response.status_code"]).toBe(200);
  const { traceId, spanId } = server;
  expect(logsOf(await decode(collector, "logs"))).toMatchObject([
    {
      traceId,
      spanId,
      severityNumber: 13,
      eventName: "low",
      body: { left: 1 },
      attributes: { item: "tea" },
      scope: { attributes: { team: "a" } },
    },
  ]);
  const metrics = metricsOf(await decode(collector, "metrics"));
  const points = (wanted) => metrics.find(({ name }) => name === wanted).points;
  expect(points("stock")).toMatchObject([{ asInt: "-3", attributes: { item: "tea" } }]);
  expect(points("http.server.request.duration")[0].exemplars).toMatchObject([{ traceId, spanId }]);
  expect(points("process.cpu.time")[0].asDouble).toBeGreaterThan(0);
  const summary = metrics
    .filter(({ name }) => name.startsWith("http."))
    .map(({ name, unit, histogram: { dataPoints, aggregationTemporality } }) => {
      const [{ count, bucketCounts, explicitBounds }] = dataPoints;
      return [name, unit, aggregationTemporality, count, bucketCounts.length, explicitBounds.at(-1)];
    });
  expect(summary).toEqual(["server", "client"].map((side) => [`http.${side}.request.duration`, "s", 2, "1", 15, 10]));
}

describe.each(runtimes.map((runtime) => [runtime.label, runtime]))("on %s", (_, runtime) => {
  const runApp = async (env) => {
    const { stderr } = await startTraced(runtime, "app.mjs", { cwd: project({ "app.mjs": APP }), env }).done;
    expect(stderr).toBe("");
  };

  test.each(["http/protobuf", "http/json"])(
    "the official Python types decode %s strictly",
    async (protocol) => {
      const collector = await collect(() => answer());
      await runApp({ OTEL_EXPORTER_OTLP_ENDPOINT: collector.url, OTEL_EXPORTER_OTLP_PROTOCOL: protocol });
      await expectAppTelemetry(collector);
    },
    60_000,
  );

  test.each(["http/protobuf", "grpc"])(
    "the rotel collector accepts all three signals, gzipped, by %s, and passes them on whole",
    async (protocol) => {
      const [sink, http, grpc] = [await collect(), await closedPort(), await closedPort()];
      const receivers = ["--otlp-http-endpoint", `${HOST}:${http}`, "--otlp-grpc-endpoint", `${HOST}:${grpc}`];
      const exporter = ["--otlp-exporter-protocol", "http", "--otlp-exporter-endpoint", sink.url];
      const [agent] = new Bun.Glob("**/rotel-agent").scanSync({ cwd: `${root}.cache/python`, absolute: true });
      kept(start(agent, ["start", ...receivers, ...exporter]));
      const port = protocol === "grpc" ? grpc : http;
      await accepting(port);
      await runApp({
        OTEL_EXPORTER_OTLP_ENDPOINT: `http://${HOST}:${port}`,
        OTEL_EXPORTER_OTLP_PROTOCOL: protocol,
        OTEL_EXPORTER_OTLP_COMPRESSION: "gzip",
      });
      await expectAppTelemetry(sink);
    },
    60_000,
  );

  if (since("node", "22.15")(runtime)) {
    test("the unmodified ioredis instrumentation nests under the server's span", async () => {
      const [collector, port] = [await collect(), await closedPort()];
      kept(start("redis-server", ["--port", String(port), "--bind", HOST, "--save", ""], { cwd: project({}) }));
      await accepting(port);
      const source = `new (require("@opentelemetry/instrumentation-ioredis").IORedisInstrumentation)();
        const redis = new (require("ioredis"))(${port}, "${HOST}");
        const server = require("http").createServer(async (_, response) => response.end(String(await redis.incr("visits"))));
        server.listen(0, "${HOST}", async () => {
          console.log(await (await fetch("http://${HOST}:" + server.address().port)).text());
          process.exit();
        });`;
      const { stdout } = await startTraced(runtime, "app.cjs", {
        cwd: project({ "app.cjs": source }),
        env: collector.variables,
      }).done;
      const [query, server] = [({ name }) => name === "incr", ({ kind }) => kind === 2].map((is) =>
        collector.spans.find(is),
      );
      expect([stdout, query.parentSpanId, query.scope.name]).toEqual([
        "1\n",
        server.spanId,
        "@opentelemetry/instrumentation-ioredis",
      ]);
    }, 60_000);
  }

  test("the Kafka example's batch span links to each request that produced a message", async () => {
    const [collector, broker] = [await collect(), kept(start(python(), [`${import.meta.dir}/broker.py`]))];
    const KAFKA_BROKER = (await until(() => broker.output.stdout, "the broker", 20_000)).trim();
    const cwd = project(
      Object.fromEntries(
        ["orders.mjs", "totals.mjs"].map((file) => [file, readFileSync(`${root}examples/kafka/${file}`)]),
      ),
    );
    const env = { ...collector.variables, KAFKA_BROKER, PORT: "0", OTEL_BSP_SCHEDULE_DELAY: "20" };
    const orders = await listening(kept(startTraced(runtime, "orders.mjs", { cwd, env })));
    const totals = kept(startTraced(runtime, "totals.mjs", { cwd, env }));
    for (const n of [1, 2, 3])
      await fetch(`${orders.url}/?amount=${n}`, { method: "POST", headers: { "x-request-id": `r${n}` } });

    await until(() => collector.spans.length === 5, "five spans", 50_000);
    const [batch, output] = ["add up orders", "combine"].map((wanted) =>
      collector.spans.find(({ name }) => name === wanted),
    );
    const ids = (spans) => spans.map(({ traceId, spanId }) => traceId + spanId);
    expect(ids(batch.links)).toEqual(ids(collector.spans.filter(({ kind }) => kind === 2)));
    expect(output.parentSpanId).toBe(batch.spanId);
    expect(totals.output.stdout).toBe(
      `total 6 with x-request-id=r3 traceparent=00-${output.traceId}-${output.spanId}-03 order-count=3\n`,
    );
  }, 90_000);
});

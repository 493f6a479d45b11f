// The providers of metrics and logs in a whole process: its end, the console, and the application's own providers.

import { describe, expect, test } from "bun:test";
import { loopbackServers } from "./harness/collecting.mjs";
import { project } from "./harness/project.mjs";
import { runtimes } from "./harness/runtimes.mjs";
import { command, listening, startTraced } from "./harness/services.mjs";
import { until } from "./harness/sockets.mjs";

const { collect } = loopbackServers();

const PRELUDE = `const { metrics, logs, trace } = require("@opentelemetry/api");
  const older = require("@opentelemetry/api-logs").logs;
  const theirs = (who) => ({ getLogger: () => ({ emit: ({ body }) => console.log(who, body) }), getMeter: () => who, getTracer() {} });`;
const RECORDING = `const meter = metrics.getMeter("app");
  meter.createCounter("work").add(2);
  logs.getLogger("app").emit({ body: "last words" });`;
const REQUEST = `const log = logs.getLogger("app");
  log.emit({ severityNumber: 9, body: "started \\x1b[2J", attributes: { port: 80 } });
  trace.getTracer("app").startActiveSpan("request", (request) => {
    log.emit({ severityNumber: 13, body: "stock is low" });
    trace.getTracer("app").startActiveSpan("price", (price) => {
      log.emit({ severityNumber: 17, body: "failed", exception: { name: "TypeError", message: "no price", stack: "    at f (a.js:1:1)" } });
      price.end();
    });
    request.end();
  });`;
const DRAWING = [
  "shop  INFO started \\u{1b}[2J port=80",
  expect.stringMatching(/^trace [\da-f]{32} .* 2 spans$/),
  expect.stringMatching(/^shop {2}request /),
  "      │ WARN stock is low",
  expect.stringMatching(/^shop {2}└ price /),
  "          ERROR failed (TypeError: no price)",
  "            at f (a.js:1:1)",
  "",
  "",
];

describe.each(runtimes.map((runtime) => [runtime.label, runtime]))("on %s", (_, runtime) => {
  const launch = (source, env) =>
    startTraced(runtime, "app.cjs", { cwd: project({ "app.cjs": PRELUDE + source }), env });
  async function outcome(source, env) {
    const collector = await collect();
    const ending = await launch(source, { ...collector.variables, ...env }).done;
    const value = (name) => collector.metrics[name]?.points[0].value;
    return { ...collector, ...ending, value, bodies: collector.logs.map(({ body }) => body) };
  }
  const slowTest = (name, body) => test(name, body, 60_000);

  test.each(["", "process.exit(3)"])(
    "an exit (%s) reads the observables once more, and waits for none",
    async (ending) => {
      const { value, bodies, stdout, stderr, code } = await outcome(`${RECORDING}
      let level = 1;
      meter.createObservableGauge("plain").addCallback((result) => { console.log("read"); result.observe(level); });
      meter.createObservableGauge("async").addCallback(async (result) => { result.observe(level); await new Promise(() => {}); });
      setTimeout(() => { level = 5; ${ending} }, 150);`);
      expect([["work", "plain", "async"].map(value), bodies, stdout, stderr, code]).toEqual([
        [2, 5, 5],
        ["last words"],
        "read\n",
        "",
        ending ? 3 : 0,
      ]);
      expect(value("process.memory.usage")).toBeGreaterThan(0);
    },
    60_000,
  );

  slowTest("a signal delivers measurements and log records", async () => {
    const { value, bodies, signal } = await outcome(
      `${RECORDING} process.kill(process.pid, "SIGTERM"); setInterval(() => {}, 99);`,
    );
    expect([value("work"), bodies, signal]).toEqual([2, ["last words"], "SIGTERM"]);
  });

  slowTest("a script that records nothing sends nothing", async () => {
    expect(await outcome("setTimeout(() => {}, 300)")).toMatchObject({ requests: [], stderr: "", code: 0 });
  });

  slowTest("metrics are exported while the event loop is blocked", async () => {
    const { variables, exports } = await collect();
    const app = launch(`${RECORDING} require("tracehook").tracing.stats(); for (;;);`, {
      ...variables,
      OTEL_METRIC_EXPORT_INTERVAL: "50",
    });
    await until(() => exports.length).finally(() => app.child.kill("SIGKILL"));
    expect(exports[0].map(({ name }) => name)).toEqual(["work"]);
  });

  slowTest("variables that are loaded after the first records still apply to them", async () => {
    const { url, metrics, logs } = await collect();
    const early = await outcome(
      `${RECORDING} setTimeout(() => { process.env.OTEL_EXPORTER_OTLP_ENDPOINT = "${url}"; meter.createCounter("work").add(1); }, 200);`,
    );
    expect([early.requests, metrics.work.points[0].value, logs.length]).toEqual([[], 3, 1]);
  });

  slowTest("the application's own providers win, and loggers that were taken early pass to them", async () => {
    const { stdout, stderr, bodies, value } = await outcome(`${RECORDING}
      const early = [logs, older].map((api) => api.getLogger("early"));
      const own = theirs("older");
      console.log(metrics.setGlobalMeterProvider(theirs("meters")), logs.setGlobalLoggerProvider(theirs("newer")), older.setGlobalLoggerProvider(own) === own, metrics.getMeter("a"));
      for (const logger of [...early, logs.getLogger("a"), older.getLogger("a")]) logger.emit({ body: "x" });`);
    expect([stdout, bodies, value("work")]).toEqual([
      "true true true meters\nnewer x\nolder x\nnewer x\nolder x\n",
      ["last words"],
      2,
    ]);
    expect(stderr).toMatch(/^\[Telemetry\] Another OpenTelemetry meter provider is registered, and wins\..*\n$/);
  });

  slowTest(
    "beside another tracer provider, metrics and logs are still ours until the application has its own",
    async () => {
      const { stdout, bodies, value } = await outcome(`trace.setGlobalTracerProvider(theirs("traces")); ${RECORDING}
      console.log(metrics.setGlobalMeterProvider(theirs("meters")), metrics.setGlobalMeterProvider({}), metrics.getMeter("a"));`);
      expect([stdout, bodies, value("work")]).toEqual(["true false meters\n", ["last words"], 2]);
    },
  );

  if (runtime.name === "node") {
    slowTest("contrib's metrics arrive, but for those that tracehook has", async () => {
      const { exports } = await outcome(
        `const { RuntimeNodeInstrumentation } = require("@opentelemetry/instrumentation-runtime-node");
        require("@opentelemetry/instrumentation").registerInstrumentations({ instrumentations: [new RuntimeNodeInstrumentation()] });
        setInterval(process.exit, 300);`,
      );
      const scopes = (name) => exports[0].filter((metric) => metric.name === name).map(({ scope }) => scope.name);
      expect(["v8js.resource.active", "nodejs.eventloop.time"].map(scopes)).toEqual([
        ["@opentelemetry/instrumentation-runtime-node"],
        ["tracehook"],
      ]);
    });
  }

  slowTest("the console shows log records under their spans, and the others as they come", async () => {
    const env = { OTEL_TRACES_EXPORTER: "console", OTEL_LOGS_EXPORTER: "console", OTEL_SERVICE_NAME: "shop" };
    expect((await launch(REQUEST, env).done).stdout.split("\n")).toEqual(DRAWING);
  });

  slowTest("the console shows each kind of metric", async () => {
    const env = { OTEL_METRICS_EXPORTER: "console", OTEL_NODE_DISABLED_INSTRUMENTATIONS: "runtime-node" };
    const { stdout } = await outcome(
      `${RECORDING} meter.createHistogram("size", { unit: "By" }).record(100, { kind: "a\\nb" })`,
      env,
    );
    expect(stdout).toBe("work  2\nsize kind=a\\nb  count 1  mean 100 By  max 100 By\n");
  });

  test.each(["http/protobuf", "http/json"])(
    "tail shows them in the same way, from %s",
    async (protocol) => {
      const tails = await Promise.all(
        [[], ["--json"], ["--errors"]].map((flags) =>
          listening(command(["tail", "--port", "0", ...flags], {}, runtime)),
        ),
      );
      for (const { url } of tails)
        await launch(REQUEST, {
          OTEL_EXPORTER_OTLP_ENDPOINT: url,
          OTEL_EXPORTER_OTLP_PROTOCOL: protocol,
          OTEL_SERVICE_NAME: "shop",
        }).done;
      const [plain, json, errors] = await Promise.all(tails.map(async (tail) => (await tail.stop()).stdout));
      expect([plain.split("\n"), errors]).toEqual([DRAWING, ""]);
      const summary = (line) => [JSON.parse(line).spans.length, JSON.parse(line).logs.map(({ severity }) => severity)];
      expect(json.trim().split("\n").map(summary)).toEqual([
        [0, ["INFO"]],
        [2, ["WARN", "ERROR"]],
      ]);
    },
    60_000,
  );
});

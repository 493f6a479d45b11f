// `tracehook/register` in real processes: how it starts, what it says, and what it delivers as the process ends.

import { describe, expect, test } from "bun:test";
import { cpSync } from "node:fs";
import { loopbackServers } from "./harness/collecting.mjs";
import { project } from "./harness/project.mjs";
import { root, run, runtimes } from "./harness/runtimes.mjs";
import { preloadFlag, startTraced } from "./harness/services.mjs";
import { closedPort, HOST } from "./harness/sockets.mjs";

const SPAN = `import { trace } from "@opentelemetry/api";
  const span = (name) => trace.getTracer("app").startSpan(name).end();
  span("early");`;

const { collect } = loopbackServers();

describe.each(runtimes.map((runtime) => [runtime.label, runtime]))("on %s", (_, runtime) => {
  const traced = (source, env) => startTraced(runtime, "app.mjs", { cwd: project({ "app.mjs": source }), env });

  test.each([preloadFlag(runtime), "--require"])(
    "%s traces a script's one fetch, whose body is never read",
    async (flag) => {
      const collector = await collect((request) =>
        request.firstLine.includes("/big") ? "HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\n" : undefined,
      );
      const cwd = project({ "app.mjs": `await fetch("${collector.url}/big"); process.exit();` });
      const env = { ...collector.variables, OTEL_SERVICE_NAME: "script" };
      expect(await run(runtime.path, [flag, "tracehook/register", "app.mjs"], { cwd, env })).toMatchObject({
        stderr: "",
        code: 0,
      });
      expect(collector.spans.map(({ name, resource }) => [name, resource["service.name"]])).toEqual([
        ["GET", "script"],
      ]);
      expect(collector.metrics["http.client.request.duration"].points[0].count).toBe("1");
    },
    30_000,
  );

  test.each([
    ["the script ends", "process.exitCode = 4", 4],
    ["it calls process.exit", "process.exit(3)", 3],
    ["an exception is uncaught", "setTimeout(() => { throw new Error('boom'); })", 1],
    ["a rejection is unhandled", "Promise.reject(new Error('boom'))", 1],
  ])(
    "spans are delivered when %s, even from an exit listener",
    async (_, ending, code) => {
      const collector = await collect();
      const ended = await traced(`${SPAN} process.on("exit", () => span("late")); ${ending}`, collector.variables).done;
      expect([ended.code, collector.spans.map(({ name }) => name)]).toEqual([code, ["early", "late"]]);
    },
    30_000,
  );

  test("the API is not loaded for an application that does not use it", async () => {
    const source = `import { createRequire } from "node:module"; const require = createRequire(import.meta.url);
      const isLoaded = () => require.resolve("@opentelemetry/api") in require.cache;
      console.log(isLoaded(), require("@opentelemetry/api").trace.getTracer("app").startSpan("a").isRecording(), isLoaded());`;
    expect((await traced(source, (await collect()).variables).done).stdout).toBe("false true true\n");
  }, 30_000);

  test("a tracer that an earlier preload took records its first span", async () => {
    const collector = await collect();
    const cwd = project({
      "early.cjs": `globalThis.tracer = require("@opentelemetry/api").trace.getTracer("early");`,
      "app.mjs": `tracer.startSpan("first").end();`,
    });
    const args = ["--require", "./early.cjs", "--require", "tracehook/register", "app.mjs"];
    await run(runtime.path, args, { cwd, env: collector.variables });
    expect(collector.spans.map(({ name }) => name)).toEqual(["first"]);
  }, 30_000);

  if (runtime.name === "bun") {
    test("a response that Bun has only just sent is delivered at exit", async () => {
      const collector = await collect();
      const source = `const server = Bun.serve({ port: 0, hostname: "127.0.0.1", fetch: () => new Response("") });
        for (let n = 0; n < 20; n++) await (await fetch(server.url)).text();
        process.exit();`;
      await traced(source, collector.variables).done;
      expect(collector.spans).toHaveLength(40);
    }, 30_000);
  }

  test("a dead collector gives one warning a signal, with the cause and the setting, and no credential", async () => {
    const place = `${HOST}:${await closedPort()}`;
    const source = `${SPAN} await fetch("http://${place}").catch(() => {}); process.exitCode = 5;`;
    const { stderr, code } = await traced(source, { OTEL_EXPORTER_OTLP_ENDPOINT: `http://me:SECRET@${place}` }).done;
    const warning = (signal) =>
      expect.stringMatching(
        `^\\[Telemetry\\] Cannot export ${signal} to http://${place}/v1/${signal}: Connection refused.* set OTEL_EXPORTER_OTLP_ENDPOINT`,
      );
    expect(stderr.trim().split("\n").sort()).toEqual([warning("metrics"), warning("traces")]);
    expect(code).toBe(5);
  }, 30_000);

  test("a collector that never answers is given up on, long before its timeout", async () => {
    const { variables } = await collect(() => null);
    const { stderr, code } = await traced(SPAN, {
      ...variables,
      OTEL_EXPORTER_OTLP_TIMEOUT: "0",
      OTEL_BSP_EXPORT_TIMEOUT: "0",
    }).done;
    expect([code, stderr]).toEqual([0, expect.stringContaining("it had not answered when the wait ended")]);
  }, 30_000);

  test("a bad variable warns once and the default applies", async () => {
    const collector = await collect();
    const env = { ...collector.variables, OTEL_EXPORTER_OTLP_PROTOCOL: "thrift", OTEL_TRACES_SAMPLER: "sometimes" };
    // Otherwise a script that lasts 100 ms sends the runtime's metrics too.
    env.OTEL_NODE_DISABLED_INSTRUMENTATIONS = "runtime-node";
    const lines = (await traced(SPAN, env).done).stderr.trim().split("\n");
    expect(lines).toEqual([
      expect.stringMatching(/Ignored OTEL_EXPORTER_OTLP_PROTOCOL: "thrift" is not one of/),
      expect.stringContaining("Ignored OTEL_TRACES_SAMPLER: "),
    ]);
    expect(collector.requests.map(({ values }) => values("content-type"))).toEqual([["application/x-protobuf"]]);
  }, 30_000);

  test("OTEL_SDK_DISABLED records nothing, and leaves the propagator working", async () => {
    const collector = await collect();
    const header = "00-0af7651916cd43dd8448eb211c80319c-b7ad6b7169203331-01";
    const source = `${SPAN} import { propagation, ROOT_CONTEXT } from "@opentelemetry/api"; const out = {};
      propagation.inject(propagation.extract(ROOT_CONTEXT, { traceparent: "${header}" }), out); console.log(out.traceparent);`;
    const { stdout } = await traced(source, { ...collector.variables, OTEL_SDK_DISABLED: "TRUE" }).done;
    expect([stdout, collector.requests]).toEqual([`${header}\n`, []]);
  }, 30_000);

  test("an application whose own copy of the API is 1.9 records", async () => {
    const collector = await collect();
    const cwd = project({
      "app.mjs": SPAN,
    });
    cpSync(`${root}test/node_modules/otel-api-1.9`, `${cwd}/node_modules/@opentelemetry/api`, { recursive: true });
    await startTraced(runtime, "app.mjs", { cwd, env: collector.variables }).done;
    expect(collector.spans).toHaveLength(1);
  }, 30_000);

  test("another provider is left in place, with one notice", async () => {
    const source = `import { trace } from "@opentelemetry/api"; import { tracing } from "tracehook";
      trace.setGlobalTracerProvider({ getTracer: () => "theirs" }); tracing.start(); tracing.start(); console.log(trace.getTracer("a"));`;
    const { stdout, stderr } = await run(runtime.path, ["app.mjs"], {
      cwd: project({ "app.mjs": source }),
      env: (await collect()).variables,
    });
    expect([stdout, stderr.match(/Another OpenTelemetry tracer provider/g).length]).toEqual(["theirs\n", 1]);
  }, 30_000);

  test("the console draws a waterfall as text, in colour only where it is wanted", async () => {
    const source = `import { trace } from "@opentelemetry/api"; const tracer = trace.getTracer("app");
      tracer.startActiveSpan("root", { startTime: 1e12 }, (root) => {
        tracer.startSpan("\\x1b[2Jchild", { startTime: 1e12 + 12 }).setStatus({ code: 2, message: "no" }).end(1e12 + 24);
        root.end(1e12 + 24);
      });`;
    const env = { OTEL_TRACES_EXPORTER: "console", OTEL_SERVICE_NAME: "app", FORCE_COLOR: "1" };
    const { stdout } = await traced(source, env).done;
    expect(stdout.replace(/[\da-f]{32}/, "ID").split("\n")).toEqual([
      "trace ID  24.0 ms  2 spans",
      "app  root              ████████████████████████   24.0 ms  ok",
      "app  └ \\u{1b}[2Jchild  ············████████████   12.0 ms  ✗",
      "         no",
      "",
      "",
    ]);
    expect((await traced(source, { ...env, NO_COLOR: "" }).done).stdout).toContain("\x1b[31mno\x1b[0m");
  }, 30_000);
});

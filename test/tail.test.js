// `tracehook tail` receives OTLP, and draws it.

import { describe, expect, test } from "bun:test";
import { project } from "./harness/project.mjs";
import { node, runtimes } from "./harness/runtimes.mjs";
import { command, listening, startTraced } from "./harness/services.mjs";
import { until } from "./harness/sockets.mjs";

describe.each(runtimes.map((runtime) => [runtime.label, runtime]))("tail on %s", (_, runtime) => {
  test("draws one trace from two services, one sending gzipped protobuf and one JSON", async () => {
    const tail = await listening(command(["tail", "--port", "0", "--wait", "60000"], {}, runtime));
    const cwd = project({
      "server.mjs": `import { createServer } from "node:http";
        const server = createServer((_, response) => response.writeHead(503).end()).listen(0, "127.0.0.1", () =>
          console.log("http://127.0.0.1:" + server.address().port));`,
      "client.mjs": 'await fetch(process.env.TARGET + "/stock?key=1");',
    });
    const common = { OTEL_EXPORTER_OTLP_ENDPOINT: tail.url, OTEL_BSP_SCHEDULE_DELAY: "1" };
    const serverEnv = { ...common, OTEL_SERVICE_NAME: "stock\x1b[2J", OTEL_EXPORTER_OTLP_COMPRESSION: "gzip" };
    const server = await listening(startTraced(runtime, "server.mjs", { cwd, env: serverEnv }));
    const env = { ...common, OTEL_SERVICE_NAME: "shop", OTEL_EXPORTER_OTLP_PROTOCOL: "http/json", TARGET: server.url };
    expect((await startTraced(runtime, "client.mjs", { cwd, env }).done).stderr).toBe("");
    await until(() => tail.output.stdout, "the trace to be drawn");
    await server.stop();

    const refusals = [
      ["/v1/traces", "\xff"],
      ["/other", ""],
    ].map(([path, body]) => fetch(tail.url + path, { method: "POST", body }));
    expect((await Promise.all(refusals)).map(({ status }) => status)).toEqual([400, 404]);
    const taken = await command(["tail", "--port", new URL(tail.url).port], {}, runtime).done;
    expect([taken.code, taken.stderr]).toEqual([
      1,
      expect.stringContaining("it is in use. Choose another with --port"),
    ]);

    const { stdout, code } = await tail.stop();
    expect(stdout.split("\n")).toEqual([
      expect.stringMatching(/^trace [\da-f]{32} .* 2 spans$/),
      expect.stringMatching(/^shop +GET 127\.0\.0\.1:\d+\/stock +[█·]{24} .* 503 ✗$/),
      expect.stringMatching(/^stock\\u\{1b\}\[2J +└ GET \/stock +[█·]{24} .* 503 ✗$/),
      "",
      "",
    ]);
    expect(code).toBe(0);
  }, 60_000);
});

describe("tail's options", () => {
  const SERVICE = `const { trace } = require("@opentelemetry/api");
    const tracer = trace.getTracer("app");
    const span = (name, milliseconds, fill) => tracer.startActiveSpan(name, { startTime: 1e12 }, (it) => (fill?.(it), it.end(1e12 + milliseconds)));
    span("quick", 5);
    span("slow", 1500, () => {
      for (let n = 0; n < 12; n++) span("SELECT items", 10, (it) => it.setAttribute("db.query.text", "SELECT " + "a_column, ".repeat(12) + "id FROM items"));
    });
    span("broken", 20, (it) => {
      it.setAttributes({ tags: ["a", "b"], ratio: 0.5, count: -3, "is.new": true }).setStatus({ code: 2 }).recordException(new RangeError("none left"));
    });`;

  async function draw(options, env, protocol = "http/protobuf") {
    const tail = await listening(command(["tail", "--port", "0", ...options], { env }));
    const variables = {
      OTEL_EXPORTER_OTLP_ENDPOINT: tail.url,
      OTEL_SERVICE_NAME: "shop",
      OTEL_EXPORTER_OTLP_PROTOCOL: protocol,
    };
    await startTraced(node, "app.cjs", { cwd: project({ "app.cjs": SERVICE }), env: variables }).done;
    return (await tail.stop()).stdout;
  }
  const rootsIn = (drawing) => [...drawing.matchAll(/^shop {2}(\w+)/gm)].map((match) => match[1]).sort();

  test("repeats fold, a failure says why, and every row fits", async () => {
    const drawing = await draw([], { COLUMNS: "60" });
    expect(drawing).toMatch(/└ SELECT items ×12 .* 120\.0 ms {2}ok\n +SELECT a_column, .*\n/);
    expect(drawing).toMatch(/broken .* ✗\n +RangeError: none left\n +at .*app\.cjs:\d+:\d+\)?\n/);
    expect(Math.max(...drawing.split("\n").map((line) => Bun.stringWidth(line)))).toBe(60);
  });

  test.each([
    [["--errors"], ["broken"]],
    [["--slower-than", "1.2s"], ["slow"]],
    [
      ["--slower-than=10", "--service", "shop", "--service", "stock"],
      ["broken", "slow"],
    ],
    [["--service", "stock"], []],
  ])("%j shows %j", async (options, expected) => {
    expect(rootsIn(await draw(options))).toEqual(expected);
  });

  test.each(["http/protobuf", "http/json"])(
    "--json and --details have every attribute and event of %s",
    async (protocol) => {
      const [trace, ...others] = (await draw(["--json", "--errors"], {}, protocol))
        .trimEnd()
        .split("\n")
        .map((line) => JSON.parse(line));
      expect([trace.durationMs, others]).toEqual([20, []]);
      expect(trace.spans).toMatchObject([
        {
          service: "shop",
          parentSpanId: null,
          status: "error",
          attributes: { tags: ["a", "b"], ratio: 0.5, count: -3, "is.new": true },
          events: [{ name: "exception", attributes: { "exception.type": "RangeError" } }],
        },
      ]);
      const details = await draw(["--details"], {}, protocol);
      expect(details.match(/db\.query\.text = /g).length).toBe(12);
      expect(details).toMatch(/ tags = \["a","b"\]\n +event exception at .*\n +exception\.message = none left\n/);
    },
  );

  test("a duration that is none is refused", async () => {
    const { code, stderr } = await command(["tail", "--slower-than", "soon"]).done;
    expect([code, stderr]).toEqual([2, expect.stringContaining("--slower-than must be a duration")]);
  });
});

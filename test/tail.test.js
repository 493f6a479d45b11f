import { describe, expect, test } from "bun:test";
import { project } from "./harness/project.mjs";
import { runtimes } from "./harness/runtimes.mjs";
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

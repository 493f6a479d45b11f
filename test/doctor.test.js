// `tracehook doctor`, and the summary that a service logs at the level `debug`.

import { afterAll, describe, expect, test } from "bun:test";
import { cpSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:http2";
import { tmpdir } from "node:os";
import { dirname } from "node:path";
import { loopbackServers } from "./harness/collecting.mjs";
import { answer } from "./harness/collector.mjs";
import { isBun } from "./harness/conditions.mjs";
import { bun, node, root, run, runtimes } from "./harness/runtimes.mjs";
import { command } from "./harness/services.mjs";
import { listen } from "./harness/sockets.mjs";

const { collect } = loopbackServers();
const outside = mkdtempSync(`${tmpdir()}/doctor-`);
afterAll(() => rmSync(outside, { recursive: true }));

/** A project with no package above it. `packages` has a version for each folder under node_modules. */
function project(files = {}, packages = {}) {
  const cwd = mkdtempSync(`${outside}/app-`);
  const described = Object.entries(packages).map(([path, version]) => [
    `node_modules/${path}/package.json`,
    JSON.stringify({ name: path.split("node_modules/").at(-1), version }),
  ]);
  for (const [path, text] of [...Object.entries(files), ...described]) {
    mkdirSync(dirname(`${cwd}/${path}`), { recursive: true });
    writeFileSync(`${cwd}/${path}`, text);
  }
  return cwd;
}

async function examine(env, cwd = project(), runtime = node) {
  const { stdout, code } = await command(["doctor", "--json"], { cwd, env }, runtime).done;
  const report = JSON.parse(stdout);
  expect([code, report.ok]).toEqual(report.problems.length === 0 ? [0, true] : [1, false]);
  return report;
}

describe.each(runtimes.map((runtime) => [runtime.label, runtime]))("on %s", (_, runtime) => {
  test("it tells each setting's origin, hides secrets, and sends exactly one span", async () => {
    const { url, spans, requests, variables } = await collect();
    const files = { "tracehook.toml": '[tracing]\nservice-name = "shop\\u001b[2J"\nheaders.x-key = "hunter2"' };
    const cwd = project(files, {
      express: "5.1.0",
      "@sentry/node": "10.0.0",
      "@opentelemetry/api": "1.10.0",
      "a/node_modules/@opentelemetry/api": "1.9.0",
    });
    const env = {
      ...variables,
      OTEL_EXPORTER_OTLP_ENDPOINT: `${url.replace("//", "//ann:hunter2@")}?key=hunter2`,
      [isBun(runtime) ? "BUN_OPTIONS" : "NODE_OPTIONS"]: `--require=${root}register.js`,
      // The command is itself preloaded, and would send the runtime's metrics if it lasted 100 ms.
      OTEL_NODE_DISABLED_INSTRUMENTATIONS: "runtime-node",
    };
    const { stdout, stderr, code } = await command(["doctor"], { cwd, env }, runtime).done;
    expect([stderr, code, requests.length, requests[0].values("x-key")]).toEqual(["", 0, 1, ["hunter2"]]);
    expect(spans.map(({ name }) => name)).toEqual(["tracehook doctor"]);
    for (const line of [
      `(Bun|Node) +${runtime.version}, `,
      "tracehook +[\\d.]+, .*\\.node",
      "serviceName +shop\\\\u\\{1b\\}\\[2J +tracehook.toml:2",
      `traces.endpoint +${url}/v1/traces +OTEL_EXPORTER_OTLP_ENDPOINT`,
      "traces.headers +x-key=<hidden> +tracehook.toml:3",
      "scheduleDelay +5000 ms +default",
      "express +5.1.0 +traced",
      "@sentry/node +10.0.0 ",
      "1.9.0 +.*/a/node_modules/@opentelemetry/api",
      `answer +it was accepted .* ${spans[0].traceId}`,
    ])
      expect(stdout).toMatch(new RegExp(`^  ${line}`, "m"));
    expect(stdout).not.toContain("hunter2");
    expect(stdout).toEndWith("✓ Nothing is wrong.\n");
  }, 60_000);

  test("a probe that fails is a problem", async () => {
    const { variables } = await collect();
    const [stub, internal] = isBun(runtime)
      ? ["no estimateShallowMemoryUsageOf", "estimateShallow"]
      : ["no moduleLoadList", "process.moduleLoadList"];
    const args = ["--require", `${root}test/differential/stubs.cjs`, `${root}bin/tracehook.js`, "doctor", "--json"];
    const { stdout, code } = await run(runtime.path, args, {
      cwd: project(),
      env: { ...variables, DIFFERENTIAL_STUB: stub },
    });
    expect([JSON.parse(stdout).failedProbes, code]).toEqual([[expect.stringContaining(internal)], 1]);
  }, 60_000);

  test("a service logs the short form at the level debug, and only then", async () => {
    const { variables, url } = await collect();
    const cwd = project({ "app.js": "" }, { pg: "99.0.0" });
    const env = { ...variables, OTEL_SERVICE_NAME: "shop", OTEL_EXPORTER_OTLP_HEADERS: "a=hunter2" };
    const start = (more) =>
      run(runtime.path, ["--require", `${root}register.js`, "app.js"], { cwd, env: { ...env, ...more } });
    const { stderr } = await start({ OTEL_LOG_LEVEL: "debug" });
    for (const text of [
      runtime.version,
      `shop, and its spans go to ${url}/v1/traces`,
      "a=<hidden>, from OTEL_",
      "pg 99.0.0 is not traced",
    ])
      expect(stderr).toContain(text);
    expect([stderr.includes("hunter2"), (await start()).stderr]).toEqual([false, ""]);
  });
});

describe("it explains the answer", () => {
  const explained = async (env) => (await examine(env)).problems.join("\n");
  const at = (endpoint) => ({ OTEL_EXPORTER_OTLP_ENDPOINT: endpoint });

  test.each([
    ["401", answer(401), "", /401 Unauthorized.*Give them in OTEL_EXPORTER_OTLP_HEADERS/],
    ["a path that is there twice", answer(404), "/v1/traces", /404.*The path is there twice/],
    ["a web page", answer(200, { body: "<!doctype html>" }), "", /no collector/],
    [
      "a rejection",
      answer(200, { body: '{"partialSuccess":{"rejectedSpans":1,"errorMessage":"too old"}}' }),
      "",
      /rejected the span: too old/,
    ],
    ["silence", null, "", /no answer within 300 ms.*firewall/],
  ])(
    "%s",
    async (_, reply, path, expected) => {
      const { url, variables } = await collect(() => reply);
      expect(await explained({ ...variables, ...at(url + path), OTEL_EXPORTER_OTLP_TIMEOUT: "300" })).toMatch(expected);
    },
    30_000,
  );

  test("a closed port, a port for gRPC, and TLS to a plain port", async () => {
    const [closed, grpc] = [await collect(), await listen(createServer())];
    closed.close();
    expect(await explained(at(closed.url))).toMatch(/Nothing listens there/);
    expect(await explained(at(grpc.url))).toMatch(/may speak gRPC/);
    expect(await explained(at(grpc.url.replace("http", "https")))).toMatch(/not speak TLS/);
    grpc.close();
  }, 30_000);
});

test("it finds what keeps a service silent", async () => {
  const { variables, requests } = await collect();
  const scripts = { start: "bun app.ts", traced: "bun --preload tracehook/register run start" };
  const files = {
    "package.json": JSON.stringify({ scripts }),
    "tracehook.toml": "[tracing]\nsampler = 'always_off'\n[forwrd]",
  };
  const cwd = project(files, { koa: "9.0.0", pg: "8.0.0", "serverless-http": "4.0.0" });
  const env = {
    ...variables,
    OTEL_SDK_DISABLED: "true",
    OTEL_BSP_SCHEDULE_DELAY: "soon",
    OTEL_NODE_DISABLED_INSTRUMENTATIONS: "pg",
  };
  const { problems, notes, libraries } = await examine(env, cwd);
  const expected = [
    /Ignored OTEL_BSP_SCHEDULE_DELAY/,
    /Forwarding from the file is off. tracehook.toml:3/,
    /Nothing is recorded: .* OTEL_SDK_DISABLED/,
    /No trace .* is sampled: .* tracehook.toml:2/,
    /the script "traced" .* bunfig.toml/,
    /koa 9.0.0 is not traced: tracehook knows its versions 2 and 3/,
  ];
  expect(problems).toEqual(expected.map((pattern) => expect.stringMatching(pattern)));
  expect(notes.join()).toMatch(/serverless-http calls .* tracing.flush/);
  expect([libraries.at(-1), requests]).toEqual([
    { name: "pg", version: "8.0.0", isTraced: false, reason: "it is disabled" },
    [],
  ]);
}, 30_000);

test("it sees a preload under the wrong table, a table for another name, and what pnpm hides", async () => {
  const files = {
    "bunfig.toml": '[test]\npreload = ["tracehook/register"]',
    "tracehook.toml": "[services.shp.tracing]",
  };
  const env = { ...(await collect()).variables, OTEL_SERVICE_NAME: "shop" };
  const { problems, notes, libraries } = await examine(env, project(files, { ".pnpm/node_modules/hono": "5.0.0" }));
  expect([problems, libraries]).toEqual([
    [expect.stringContaining("under a table")],
    [{ name: "hono", version: "5.0.0", isTraced: true }],
  ]);
  expect(notes).toContain("The file has settings for shp, and none for shop.");
}, 30_000);

test("it says that a logger is not captured, and that .env was not read", async () => {
  const { variables } = await collect();
  const files = { ".env": "OTEL_SERVICE_NAME=shop", "tracehook.toml": '[tracing]\ncapture-logs = ["winston"]' };
  const cwd = project(files, { pino: "10.0.0", winston: "3.0.0" });
  const { libraries, notes } = await examine(variables, cwd);
  expect(libraries.map(({ reason }) => reason)).toEqual(["captureLogs does not name it", undefined]);
  expect(notes.join()).toContain("variables in .env are not shown");
  expect((await examine(variables, cwd, bun)).notes.join()).not.toContain(".env");
  const unread = await run(bun.path, ["--no-env-file", `${root}bin/tracehook.js`, "doctor"], { cwd, env: variables });
  expect(unread.stdout).toContain("bunx does not read that file");
}, 30_000);

test("an unsupported platform is the finding", async () => {
  const cwd = project({ "platform.cjs": 'module.exports = "aix-ppc64";' });
  for (const name of ["bin", "dist", "binding.cjs"]) cpSync(root + name, `${cwd}/${name}`, { recursive: true });
  const { stdout, code } = await run(node.path, ["bin/tracehook.js", "doctor", "--json"], { cwd });
  expect([JSON.parse(stdout).problems, code]).toEqual([[expect.stringContaining("does not support aix-ppc64")], 1]);
});

test("a binary that is missing is the finding", async () => {
  const cwd = project();
  for (const name of ["bin", "dist", "binding.cjs", "platform.cjs"])
    cpSync(root + name, `${cwd}/${name}`, { recursive: true });
  const { stdout, code } = await run(node.path, ["bin/tracehook.js", "doctor", "--json"], { cwd });
  expect([JSON.parse(stdout), code]).toEqual([
    { ok: false, problems: [expect.stringContaining("no native binary")] },
    1,
  ]);
});

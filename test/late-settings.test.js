// Settings that arrive after the preload, or that would otherwise be lost without a word.

import { describe, expect, test } from "bun:test";
import { loopbackServers } from "./harness/collecting.mjs";
import { lineages } from "./harness/lineages.mjs";
import { neighbourProject } from "./harness/project.mjs";
import { run, runtimes } from "./harness/runtimes.mjs";
import { preloadFlag } from "./harness/services.mjs";

const { collect, serveRaw } = loopbackServers();

const PRELUDE = `import { trace } from "@opentelemetry/api"; import { tracing } from "tracehook"; import dotenv from "dotenv";
  const span = (name) => trace.getTracer("app").startSpan(name).end();
  const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
  const load = () => dotenv.config({ path: "late.env", quiet: true, override: true });`;
const RULES = '[services.shop.forward]\nrequest-headers = ["x-tenant"]\n';

const toFile = (variables) =>
  Object.entries(variables)
    .map((pair) => pair.join("="))
    .join("\n");

describe.each(runtimes.map((runtime) => [runtime.label, runtime]))("on %s", (_, runtime) => {
  /** `first` is the collector that the process starts with, and `second` the one that the file names. */
  async function outcome(source, { late, env, files, flags = [preloadFlag(runtime), "tracehook/register"] } = {}) {
    const [first, second] = [await collect(), await collect()];
    const lateFile = toFile({ ...second.variables, OTEL_SERVICE_NAME: "shop", ...late });
    const cwd = neighbourProject({ "app.mjs": PRELUDE + source, "late.env": lateFile, ...files });
    const { stderr, code } = await run(runtime.path, [...flags, "app.mjs"], {
      cwd,
      env: { ...first.variables, ...env },
    });
    expect({ code, stderr }).toMatchObject({ code: 0 });
    const named = ({ spans }) =>
      lineages(spans.map((span) => ({ ...span, name: `${span.resource["service.name"].split(":")[0]} ${span.name}` })));
    return { first: named(first), second: named(second), warnings: stderr.split("\n").filter(Boolean) };
  }

  test.each([
    ["before any span", 'load(); span("a"); span("b");'],
    ["between two spans", 'span("a"); load(); span("b");'],
    ["once the spans have been handed to Rust", 'span("a"); span("b"); tracing.stats(); await sleep(150); load();'],
  ])(
    "variables that are loaded %s apply to all of them",
    async (_, source) => {
      expect(await outcome(source)).toEqual({ first: [], second: ["shop a", "shop b"], warnings: [] });
    },
    60_000,
  );

  test("they apply to an export that nothing but its timer causes", async () => {
    const source =
      'span("a"); tracing.stats(); load(); await sleep(2500); if (tracing.stats().exported !== 1) process.exit(1);';
    expect(await outcome(source, { env: { OTEL_BSP_SCHEDULE_DELAY: "1500" } })).toEqual({
      first: [],
      second: ["shop a"],
      warnings: [],
    });
  }, 60_000);

  test.each([
    ["OTEL_TRACES_SAMPLER", "always_off"],
    ["OTEL_SDK_DISABLED", "true"],
  ])(
    "%s=%s applies to the first span",
    async (name, value) => {
      expect(await outcome('load(); span("a");', { late: { [name]: value } })).toEqual({
        first: [],
        second: [],
        warnings: [],
      });
    },
    60_000,
  );

  test("tracing that is enabled late begins, with a warning", async () => {
    const source = 'load(); span("lost"); await sleep(1100); span("a");';
    const settings = { env: { OTEL_SDK_DISABLED: "true" }, late: { OTEL_SDK_DISABLED: "false" } };
    expect(await outcome(source, settings)).toEqual({
      first: [],
      second: ["shop a"],
      warnings: [expect.stringContaining("OTEL_SDK_DISABLED")],
    });
  }, 60_000);

  test("the late service name and file choose the forwarding rules of the first request", async () => {
    const upstream = await serveRaw();
    const source = `load(); const server = (await import("node:http")).createServer((_, response) => fetch("${upstream.url}").then(() => response.end()));
      server.listen(0, "127.0.0.1", () => fetch("http://127.0.0.1:" + server.address().port, { headers: { "x-tenant": "a" } }).then(() => process.exit()));`;
    await outcome(source, { late: { TRACEHOOK_CONFIG: "rules.toml" }, files: { "rules.toml": RULES } });
    expect(upstream.requests[0].values("x-tenant")).toEqual(["a"]);
  }, 60_000);

  test("after the first export they are named in one warning, whose cure works", async () => {
    const source =
      'span("a"); await tracing.flush(); load(); span("b"); await tracing.flush(); tracing.start(); span("c");';
    expect(await outcome(source)).toEqual({
      first: ["unknown_service a", "unknown_service b"],
      second: ["shop c"],
      warnings: [expect.stringMatching(/Ignored .*OTEL_SERVICE_NAME.*--env-file.*tracing\.start\(\)/)],
    });
  }, 60_000);

  test("a variable that the application hides stays in force, and a bad one is named once", async () => {
    const source = 'delete process.env.OTEL_EXPORTER_OTLP_ENDPOINT; process.env.OTEL_SERVICE_NAME = "shop"; span("a");';
    const { first, warnings } = await outcome(source, { env: { OTEL_TRACES_SAMPLER_ARG: "0.1" } });
    expect([first, warnings]).toEqual([
      ["shop a"],
      [expect.stringMatching(/OTEL_TRACES_SAMPLER_ARG.*parentbased_traceidratio/)],
    ]);
  }, 60_000);

  test("a tracehook.toml that nothing reads is named", async () => {
    const { warnings } = await outcome('tracing.start(); span("a"); span("b");', {
      flags: [],
      files: { "tracehook.toml": RULES },
    });
    expect(warnings).toEqual([
      expect.stringContaining("Ignored the forwarding rules in tracehook.toml: only tracehook/register reads them"),
    ]);
  }, 60_000);

  test.each([
    ["info", [expect.stringContaining("ended after tracing.shutdown()")]],
    ["none", []],
  ])(
    "spans that outlive a shutdown are spoken of as the log level %s allows",
    async (level, expected) => {
      const source = `const open = ["a", "b"].map((name) => trace.getTracer("app").startSpan(name));
      await tracing.shutdown(); for (const each of open) each.end(); span("not begun");`;
      expect((await outcome(source, { env: { OTEL_LOG_LEVEL: level } })).warnings).toEqual(expected);
    },
    60_000,
  );
});

// The registry of `@opentelemetry/api`, with several copies and builds of it, and with an application that registers too.

import { describe, expect, test } from "bun:test";
import { cpSync } from "node:fs";
import { buildSync } from "esbuild";
import { loopbackServers } from "./harness/collecting.mjs";
import { isBun, isNode, since } from "./harness/conditions.mjs";
import { lineages } from "./harness/lineages.mjs";
import { project } from "./harness/project.mjs";
import { root, run, runtimes } from "./harness/runtimes.mjs";
import { preloadFlag } from "./harness/services.mjs";

const { collect, serveRaw } = loopbackServers();

const REQUIRE = 'import { createRequire } from "node:module"; const require = createRequire(import.meta.url);';
const COPIES = `${REQUIRE} import * as esm from "@opentelemetry/api";
  const [cjs, old] = [require("@opentelemetry/api"), require("otel-api-1.9")];`;
/** A provider that prints the spans that it is asked for. */
const THEIRS = `const theirs = { getTracer: () => ({ startSpan: (name) => ({ end: () => console.log("theirs:", name) }) }) };`;
const SERVING = `import http from "node:http";
  const serving = (handler) => new Promise((resolve) => {
    const server = http.createServer(async (request, response) => { await handler(); response.end(); });
    server.listen(0, "127.0.0.1", () => fetch("http://127.0.0.1:" + server.address().port).then(() => setTimeout(process.exit, 20)));
  });`;

describe.each(runtimes.map((runtime) => [runtime.label, runtime]))("on %s", (_, runtime) => {
  async function outcome(cwd, args, env) {
    const { spans, variables } = await collect();
    const { stdout, stderr, code } = await run(runtime.path, args, { cwd, env: { ...variables, ...env } });
    expect({ code, stderr }).toMatchObject({ code: 0 });
    return { stdout, warnings: stderr.split("\n").filter(Boolean), spans: lineages(spans) };
  }
  const PRELOAD = [preloadFlag(runtime), "tracehook/register"];
  const preloaded = (source, env) => outcome(project({ "app.mjs": source }), [...PRELOAD, "app.mjs"], env);
  const started = (files) => outcome(project(files), ["app.mjs"]);
  const slowTest = (name, body) => test(name, body, 60_000);

  slowTest("every copy and build records, and their spans nest", async () => {
    const source = `${COPIES} old.trace.getTracer("a").startActiveSpan("old", (a) => esm.trace.getTracer("b").startActiveSpan("esm", (b) => {
        cjs.trace.getTracer("c").startSpan("cjs").end();
        console.log(old.trace.getActiveSpan() === b); b.end(); a.end();
      }));`;
    expect(await preloaded(source)).toEqual({
      stdout: "true\n",
      warnings: [],
      spans: ["old", "old > esm", "old > esm > cjs"],
    });
  });

  test.each(["esm", "cjs", "old"])(
    "outside a request, the active context is the root of the %s copy",
    async (copy) => {
      const source = `${COPIES} console.log(${copy}.context.active() === ${copy}.ROOT_CONTEXT);`;
      expect((await preloaded(source)).stdout).toBe("true\n");
    },
    60_000,
  );

  slowTest("tracers that were taken before tracehook even loaded record from the start on", async () => {
    const files = {
      "early.mjs": `${COPIES} export const tracers = Object.entries({ esm, cjs, old }).map(([name, api]) => [name, api.trace.getTracer(name)]);`,
      "app.mjs": `import { tracers } from "./early.mjs"; import { tracing } from "tracehook";
        tracing.start(); for (const [name, tracer] of tracers) tracer.startSpan(name).end();`,
    };
    expect(await started(files)).toEqual({ stdout: "", warnings: [], spans: ["cjs", "esm", "old"] });
  });

  if (isNode(runtime)) {
    slowTest(
      "an early tracer of a module that cannot be listed loses one span, and a warning names its copy",
      async () => {
        const cwd = project({
          "node_modules/library/index.mjs": `import { trace } from "@opentelemetry/api"; export const tracer = trace.getTracer("a");`,
          "app.mjs": `import { tracer } from "library/index.mjs"; import { tracing } from "tracehook";
          tracing.start(); for (const name of ["first", "second"]) tracer.startSpan(name).end();`,
        });
        const nested = "node_modules/library/node_modules/@opentelemetry/api";
        cpSync(`${root}test/node_modules/@opentelemetry/api`, `${cwd}/${nested}`, { recursive: true });
        const { warnings, spans } = await outcome(cwd, ["app.mjs"]);
        expect([warnings, spans]).toEqual([
          [expect.stringContaining(`${nested}/dist/index.mjs before tracing`)],
          ["second"],
        ]);
      },
    );
  }

  test.each(["esm", "cjs", "old"])(
    "a tracer provider from the %s copy wins, and its early tracers pass to it",
    async (copy) => {
      const source = `${COPIES} ${THEIRS} ${SERVING} const { trace } = ${copy}; const early = trace.getTracer("a");
      early.startSpan("before").end();
      console.log(trace.setGlobalTracerProvider(theirs), trace.getTracerProvider().getDelegate() === theirs, trace.setGlobalTracerProvider(theirs));
      await serving(() => { early.startSpan("early").end(); trace.getTracer("b").startSpan("late").end(); });`;
      expect(await preloaded(source)).toEqual({
        stdout: "true true false\ntheirs: early\ntheirs: late\n",
        warnings: [expect.stringContaining("Another OpenTelemetry tracer provider")],
        spans: ["before", "calls GET", "calls GET > serves GET"],
      });
    },
    60_000,
  );

  slowTest("a copy that cannot see the application's provider keeps recording with us", async () => {
    const source = `${REQUIRE} ${THEIRS} require("otel-api-1.9").trace.setGlobalTracerProvider(theirs);
      (await import("@opentelemetry/api")).trace.getTracer("a").startSpan("newer").end();`;
    expect(await preloaded(source)).toMatchObject({ stdout: "", spans: ["newer"] });
  });

  test.each(["false", "true"])(
    "with OTEL_SDK_DISABLED=%s, registrations end as they do without us",
    async (disabled) => {
      const source = `${COPIES} ${THEIRS} const meters = { getMeter: () => "theirs" };
      cjs.trace.getTracer("a").startSpan("own").end();
      console.log([old.metrics.setGlobalMeterProvider(meters), old.metrics.getMeter("a"), old.metrics.setGlobalMeterProvider(meters),
        cjs.propagation.setGlobalPropagator({}), old.diag.setLogger(console, 0)].join());
      esm.trace.getTracer("a").startSpan("still").end();`;
      const bare = await started({ "app.mjs": source });
      expect(bare.stdout).toBe("true,theirs,false,false,true\n");
      const spans = disabled === "true" ? [] : ["own", "still"];
      expect(await preloaded(source, { OTEL_SDK_DISABLED: disabled })).toEqual({ ...bare, spans });
    },
    60_000,
  );

  slowTest("a context manager of the application's gets its calls, and spans nest through it", async () => {
    const source = `${SERVING} import { AsyncLocalStorage } from "node:async_hooks";
      import { context, propagation, ROOT_CONTEXT, trace } from "@opentelemetry/api";
      const [storage, key, tracer] = [new AsyncLocalStorage(), Symbol(), trace.getTracer("a")];
      const manager = { active: () => storage.getStore() ?? ROOT_CONTEXT, with: (given, code, self, ...args) => storage.run(given, () => code.apply(self, args)) };
      console.log(context.setGlobalContextManager(manager), propagation.setGlobalPropagator({ fields: () => ["own"] }), propagation.fields().join());
      await serving(() => {
        const span = tracer.startSpan("set");
        trace.getActiveSpan().updateName("renamed");
        return context.with(trace.setSpan(context.active(), span).setValue(key, 7), () => tracer.startActiveSpan("active", async (inner) => {
          await (await fetch(process.env.UPSTREAM)).text();
          console.log(manager.active().getValue(key), trace.getSpan(manager.active()) === inner);
          inner.end(); span.end();
        }));
      });`;
    const { stdout, warnings, spans } = await preloaded(source, { UPSTREAM: (await serveRaw()).url });
    expect([stdout, warnings]).toEqual(["true true own\n7 true\n", [expect.stringContaining("context manager")]]);
    expect(spans.at(-1)).toBe("calls GET > serves renamed > set > active > calls GET");
  });

  slowTest("starting again takes back what was disabled, also after another provider has been and gone", async () => {
    const source = `${THEIRS} import { context, trace } from "@opentelemetry/api"; import { tracing } from "tracehook";
      const span = (name) => trace.getTracer("a").startActiveSpan(name, () => trace.getActiveSpan()?.end());
      trace.disable(); context.disable(); span("disabled"); tracing.start(); span("again");
      trace.setGlobalTracerProvider(theirs); trace.disable(); tracing.start(); span("once more");`;
    expect((await preloaded(source)).spans).toEqual(["again", "once more"]);
  });

  const BUNDLED = { 1.9: "otel-api-1.9", "1.10": "@opentelemetry/api" };
  const bundles = Object.keys(BUNDLED).flatMap((version) => [false, true].map((minify) => [version, minify]));
  test.each(bundles)(
    "a bundled %s (minified: %p) records, and then registers its own provider",
    async (version, minify) => {
      const cwd = project({
        "app.mjs": `import { trace } from "${BUNDLED[version]}"; ${THEIRS} const tracer = trace.getTracer("a");
        tracer.startSpan("ours").end(); console.log(trace.setGlobalTracerProvider(theirs)); tracer.startSpan("later").end();`,
      });
      buildSync({
        entryPoints: [`${cwd}/app.mjs`],
        bundle: true,
        platform: "node",
        minify,
        outfile: `${cwd}/bundle.cjs`,
      });
      expect(await outcome(cwd, [...PRELOAD, "bundle.cjs"])).toMatchObject({
        stdout: "true\ntheirs: later\n",
        spans: ["ours"],
      });
    },
    60_000,
  );

  slowTest(
    "a registration whose version cannot be learnt is refused with a warning, and the next one succeeds",
    async () => {
      const source = `const KEY = Symbol.for("opentelemetry.js.api.1");
      function register() { const api = (globalThis[KEY] = globalThis[KEY] ?? { version: "1.77.0" }); const accepts = api.version === "1.77.0"; globalThis[KEY]; return accepts; }
      console.log([register(), register()].join());`;
      expect(await preloaded(source)).toMatchObject({
        stdout: "false,true\n",
        warnings: [expect.stringContaining("app.mjs was refused")],
      });
    },
  );

  if (isBun(runtime) || since("node", "22.15")(runtime)) {
    const INSTRUMENTATIONS = {
      "contrib's HTTP instrumentations": `new (require("@opentelemetry/instrumentation-http").HttpInstrumentation)();
        new (require("@opentelemetry/instrumentation-undici").UndiciInstrumentation)();`,
      "tracehook/instrumentation": `new (require("tracehook/instrumentation").TracehookInstrumentation)();`,
    };
    test.each(Object.keys(INSTRUMENTATIONS))(
      "with %s and no SDK, each request has one span and one traceparent",
      async (name) => {
        const upstream = await serveRaw();
        const source = `${REQUIRE} ${INSTRUMENTATIONS[name]} ${SERVING.replace('import http from "node:http"', 'const http = require("node:http")')}
        await serving(() => require("@opentelemetry/api").trace.getTracer("a").startActiveSpan("work", async (span) => {
          await (await fetch("${upstream.url}")).text();
          await new Promise((resolve) => http.get("${upstream.url}", (response) => response.resume().on("end", resolve)));
          span.end();
        }));`;
        const { spans, warnings } = await preloaded(source);
        const paths = [
          "",
          " > serves GET",
          " > serves GET > work",
          ...Array(2).fill(" > serves GET > work > calls GET"),
        ];
        expect(spans).toEqual(paths.map((path) => `calls GET${path}`));
        expect(upstream.requests.map(({ values }) => values("traceparent").length)).toEqual([1, 1]);
        expect(warnings.map((line) => line.includes("are left out"))).toEqual([...new Set(warnings)].map(() => true));
        expect(warnings).not.toBeEmpty();
      },
      60_000,
    );
  }
});

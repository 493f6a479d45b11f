// Frameworks beside the application's own lines and plugins, in a bundle, in a version that we do not know, and when
// something that we rest on has changed.

import { describe, expect, test } from "bun:test";
import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { inOrder, summarize } from "./frameworks/summaries.mjs";
import { loopbackServers } from "./harness/collecting.mjs";
import { isBun, isNode, since } from "./harness/conditions.mjs";
import { frameworkProject, project } from "./harness/project.mjs";
import { bun, root, run, runtimes } from "./harness/runtimes.mjs";
import { preloadFlag } from "./harness/services.mjs";

const { collect } = loopbackServers();
const MODULES = `${root}test/frameworks/node_modules`;

const VISIT = `async function visit(port) {
    for (const path of ["/api/users/7", "/api/fail/7", "/nowhere"])
      console.log((await fetch("http://127.0.0.1:" + port + path)).status);
    setTimeout(process.exit, 30);
  }
  const fail = () => { throw new RangeError("no"); };`;
const LISTEN = 'server.listen(0, "127.0.0.1", () => visit(server.address().port));';
const ALL = ["200 | /api/users/:id", "500 | /api/fail/:id | no | RangeError", "404 | no route"];
const ROUTES_ONLY = ["200 | /api/users/:id", "500 | /api/fail/:id | 500", "404 | no route"];
const NOTHING = ["200 | no route", "500 | no route | 500", "404 | no route"];

const express = (onError = "") => `import express from "express"; import { createServer } from "node:http"; ${VISIT}
  const api = express.Router().get("/users/:id", (_, response) => response.end()).get("/fail/:id", fail);
  const server = createServer(express().use("/api", api).use((error, _, response, __) => { ${onError}; response.sendStatus(500); }));
  ${LISTEN}`;
const honoApp = (use = "") => `import { Hono } from "hono"; ${VISIT}
  const app = new Hono().onError((_, c) => c.text("", 500)); ${use};
  app.get("/api/users/:id", (c) => c.text("")).get("/api/fail/:id", fail);`;
const hono = (use) => `${honoApp(use)}
  import { createAdaptorServer } from "@hono/node-server";
  const server = createAdaptorServer({ fetch: app.fetch, overrideGlobalObjects: false }); ${LISTEN}`;
const elysia = (serve) => `import { Elysia } from "elysia"; ${VISIT}
  const app = new Elysia().get("/api/users/:id", () => "").get("/api/fail/:id", fail); ${serve}`;
const API = 'import { trace } from "@opentelemetry/api";';
const SERVE_ITSELF = 'visit(Bun.serve(Object.assign(app, { port: 0, hostname: "127.0.0.1" })).port);';

describe.each(runtimes.map((runtime) => [runtime.label, runtime]))("on %s", (_, runtime) => {
  const runsHono = isBun(runtime) || since("node", "22.12")(runtime);
  const when = (condition, name, body) => condition && test(name, body, 60_000);

  async function observe(cwd, { args = [preloadFlag(runtime), "tracehook/register", "app.mjs"], env } = {}) {
    const { spans, variables } = await collect();
    const { stdout, stderr, code } = await run(runtime.path, args, { cwd, env: { ...variables, ...env } });
    expect([stdout, code], stderr).toEqual(["200\n500\n404\n", 0]);
    const served = inOrder(spans.filter(({ kind }) => kind === 2));
    return { served, seen: served.map(summarize), stderr };
  }
  const observeApp = (source, options) => observe(frameworkProject({ "app.mjs": source }), options);

  async function observeBundle(source) {
    const cwd = frameworkProject({ "app.mjs": `import "tracehook/register";\n${source}` });
    const build = ["build", "app.mjs", "--outfile=out.mjs", `--target=${runtime.name}`, "--external=tracehook"];
    expect((await run(bun.path, build, { cwd })).code).toBe(0);
    return observe(cwd, { args: ["out.mjs"] });
  }

  /** A project with its own copy of a package, in which each file that matches is rewritten. */
  function withChanged(source, name, files, rewrite) {
    const cwd = frameworkProject({ "app.mjs": source });
    cpSync(`${MODULES}/${name}`, `${cwd}/node_modules/${name}`, { recursive: true });
    for (const file of new Bun.Glob(files).scanSync({ cwd: `${cwd}/node_modules/${name}`, absolute: true }))
      writeFileSync(file, rewrite(readFileSync(file, "utf8")));
    return cwd;
  }

  when(true, "an error that the application also records is there once, and its own route wins", async () => {
    const own = 'trace.getActiveSpan().recordException(error); tracing.setRoute("/own")';
    const { seen } = await observeApp(`${API} import { tracing } from "tracehook"; ${express(own)}`);
    expect(seen).toEqual([ALL[0], "500 | /own | no | RangeError", ALL[2]]);
  });

  when(runsHono, "@hono/otel adds no second server span, and what it captures goes on ours", async () => {
    const use = `app.use(httpInstrumentationMiddleware({ captureRequestHeaders: ["accept"] }));
      app.use((_, next) => (trace.getActiveSpan().setAttribute("own", 1), next()))`;
    const { seen, served, stderr } = await observeApp(
      `${API} import { httpInstrumentationMiddleware } from "@hono/otel"; ${hono(use)}`,
    );
    expect([seen, stderr]).toEqual([ALL, ""]);
    expect(served[0].attributes).toMatchObject({ own: 1, "http.request.header.accept": "*/*" });
  });

  when(runsHono, "a framework that is imported after the server has begun to listen is found", async () => {
    const cwd = frameworkProject({
      "late.mjs": `${honoApp()} export { app, visit };`,
      "app.mjs": `import { createServer } from "node:http"; import { getRequestListener } from "@hono/node-server";
        const server = createServer().listen(0, "127.0.0.1", async () => {
          const { app, visit } = await import("./late.mjs");
          server.on("request", getRequestListener(app.fetch, { overrideGlobalObjects: false }));
          visit(server.address().port);
        });`,
    });
    expect((await observe(cwd)).seen).toEqual(ALL);
  });

  when(runsHono, "looking for frameworks while the application is importing them does it no harm", async () => {
    const source = `import "reflect-metadata"; import { createServer, IncomingMessage, ServerResponse } from "node:http";
      const [server, request] = [createServer(), Object.assign(new IncomingMessage(), { method: "GET", url: "/" })];
      function look() {
        server.emit("listening");
        server.emit("request", request, new ServerResponse(request));
        setImmediate(look);
      }
      look();
      for (const name of ["@nestjs/core", "hono", "elysia"]) await import(name);
      process.exit();`;
    const env = { OTEL_TRACES_EXPORTER: "none", OTEL_METRICS_EXPORTER: "none" };
    const args = [preloadFlag(runtime), "tracehook/register", "app.mjs"];
    expect(await run(runtime.path, args, { cwd: frameworkProject({ "app.mjs": source }), env })).toMatchObject({
      stderr: "",
      code: 0,
    });
  });

  when(runsHono, "a framework that is installed and not imported is not loaded", async () => {
    const cwd = withChanged(express(), "hono", "dist/router/*/router.js", (text) => `console.log("loaded");${text}`);
    expect((await observe(cwd)).seen).toEqual(ALL);
  });

  when(isBun(runtime), "a reload by --hot changes nothing", async () => {
    const reloading = (serve) => `globalThis.loads = (globalThis.loads ?? 0) + 1;
      const server = Bun.serve({ port: 0, hostname: "127.0.0.1", fetch: ${serve} });
      if (loads === 2) visit(server.port);
      else if (loads === 1) setTimeout(() => require("node:fs").appendFileSync(import.meta.path, "//"), 100);`;
    for (const source of [honoApp() + reloading("app.fetch"), elysia(reloading("app.fetch"))]) {
      const env = { BUN_CONFIG_NO_CLEAR_TERMINAL_ON_RELOAD: "true" };
      expect(
        (await observeApp(source, { env, args: ["--hot", "--preload", "tracehook/register", "app.mjs"] })).seen,
      ).toEqual(ALL);
    }
  });

  when(runsHono, "a disabled framework gives neither routes nor exceptions", async () => {
    const env = { OTEL_NODE_DISABLED_INSTRUMENTATIONS: "hono,express" };
    for (const source of [hono(), express()]) expect((await observeApp(source, { env })).seen).toEqual(NOTHING);
  });

  when(runsHono, "a version that we do not know is left alone, with one warning", async () => {
    const cwd = withChanged(hono(), "hono", "package.json", (text) =>
      text.replace(/"version": "\d+/, '"version": "99'),
    );
    const { seen, stderr } = await observe(cwd);
    expect([seen, stderr]).toEqual([
      NOTHING,
      expect.stringMatching(/^[^\n]*hono 99[.\d]+ is left alone.*versions 4 and 5.*\n$/),
    ]);
  });

  when(true, "a bundled Express keeps its routes, and the documented line gives its exceptions", async () => {
    expect((await observeBundle(express())).seen).toEqual(ROUTES_ONLY);
    const { seen } = await observeBundle(API + express("trace.getActiveSpan().recordException(error)"));
    expect(seen[1]).toBe("500 | /api/fail/:id | no | 500");
  });

  when(isBun(runtime), "a bundled Hono or Elysia that is itself given to Bun.serve needs no line", async () => {
    expect((await observeBundle(honoApp() + SERVE_ITSELF)).seen).toEqual(ALL);
    expect((await observeBundle(elysia(SERVE_ITSELF))).seen).toEqual(ALL);
  });

  when(isBun(runtime), "Elysia is found as it listens, if its constructor has given no sign", async () => {
    const source = elysia('app.listen({ port: 0, hostname: "127.0.0.1" }); await app.modules; visit(app.server.port);');
    expect((await observeApp(source, { env: { ELYSIA_AOT: "true" } })).seen).toEqual(ALL);
  });

  when(isBun(runtime), "an Elysia whose router has changed is left alone, with one warning", async () => {
    const source = elysia('visit(Bun.serve({ port: 0, hostname: "127.0.0.1", fetch: app.fetch }).port);');
    const { seen, stderr } = await observe(
      withChanged(source, "elysia", "dist/**/*.mjs", (text) => text.replace(/\bhistory\b/g, "past")),
    );
    expect([seen, stderr]).toEqual([
      NOTHING,
      expect.stringMatching(/^[^\n]*The router of Elysia does not behave.*\n$/),
    ]);
  });

  when(runsHono, "a Hono whose pairs have changed is left alone", async () => {
    const change = (text) => text.replace("[handler, r]", "[handler, { path }]");
    expect((await observe(withChanged(hono(), "hono", "dist/hono-base.js", change))).seen).toEqual(NOTHING);
  });

  when(isNode(runtime) && runsHono, "a Node that compiles a loaded module again gives one warning", async () => {
    const stub = `const { prototype } = require("node:module"), compile = prototype._compile;
      prototype._compile = function (text, file) { return compile.call(this, text, file, "commonjs"); };`;
    const cwd = frameworkProject({ "app.mjs": hono(), "stub.cjs": stub });
    const { seen, stderr } = await observe(cwd, { args: ["-r", "./stub.cjs", "-r", "tracehook/register", "app.mjs"] });
    expect([seen, stderr]).toEqual([NOTHING, expect.stringMatching(/^[^\n]*_compile does not behave.*\n$/)]);
  });

  when(runsHono, "tracehook/instrumentation gives the SDK the same", async () => {
    const sdk = `import { NodeSDK } from "@opentelemetry/sdk-node"; import { TracehookInstrumentation } from "tracehook/instrumentation";
      const sdk = new NodeSDK({ instrumentations: [new TracehookInstrumentation({ client: false })], autoDetectResources: false, metricReaders: [], logRecordProcessors: [] });
      sdk.start();
      const { exit } = process;
      process.exit = () => sdk.shutdown().then(() => exit());`;
    for (const source of [hono(), express(`trace.getActiveSpan().recordException(error)`) + API]) {
      const { seen } = await observe(project({ "sdk.mjs": sdk, "app.mjs": `import "./sdk.mjs";\n${source}` }), {
        args: ["app.mjs"],
      });
      expect(seen).toEqual(ALL);
    }
  });
});

// The tracer in the shapes that applications are deployed in: workers, clusters, reloads, bundles and second copies.

import { afterEach, describe, expect, test } from "bun:test";
import { cpSync, mkdtempSync, readdirSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { buildSync } from "esbuild";
import { startCollector } from "./harness/collector.mjs";
import { project } from "./harness/project.mjs";
import { root, run, runtimes, start } from "./harness/runtimes.mjs";
import { exchange, until } from "./harness/sockets.mjs";

const TIME_LIMIT_MS = 120_000;
const CLEAN_EXIT = { code: 0, signal: null, stderr: "" };
const [INTERNAL, SERVER, CLIENT] = [1, 2, 3];

/** Serves and calls itself once with each API. It also makes a span of its own. It needs `trace`, `http`, and on Bun `serve`. */
const TRAFFIC = `async function main() {
    const server = http.createServer((_, response) => response.end("ok"));
    await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
    const url = "http://127.0.0.1:" + server.address().port;
    await (await fetch(url + "/fetch")).text();
    trace.getTracer("application").startSpan("own", { attributes: { "url.path": "/own" } }).end();
    await new Promise((resolve) => http.get(url + "/get", (response) => response.resume().on("end", resolve)));
    server.close();
    server.closeAllConnections();
    if (typeof Bun === "undefined") return;
    const own = serve({ port: 0, hostname: "127.0.0.1", routes: { "/users/:id": () => new Response("ok") } });
    await (await fetch(own.url + "users/7")).text();
    await own.stop(true);
  }
  main();`;

const application = (runtime, first = 'import "tracehook/register";') =>
  `${first} import { trace } from "@opentelemetry/api"; import http from "node:http"; ${runtime.name === "bun" ? 'import { serve } from "bun";' : ""} ${TRAFFIC}`;

const pathOf = ({ attributes }) => attributes["url.path"] ?? new URL(attributes["url.full"]).pathname;

/** What does not vary from run to run, in a fixed order. */
function outline(spans) {
  const lines = spans.map((span) => {
    const parent = spans.find(({ spanId }) => spanId === span.parentSpanId);
    return `${pathOf(span)} ${span.kind} under ${parent?.kind}: ${span.name} ${Object.keys(span.attributes).sort()}`;
  });
  return lines.sort();
}

const cleanups = [];
afterEach(() => {
  for (const cleanup of cleanups.splice(0)) cleanup();
});

async function collect(reply) {
  const collector = await startCollector(reply);
  cleanups.push(collector.close);
  return collector;
}

/** A folder with no node_modules above it. */
function emptyFolder() {
  const folder = mkdtempSync(`${tmpdir()}/deployment-`);
  cleanups.push(() => rmSync(folder, { recursive: true }));
  return folder;
}

/** Runs a program to a clean exit, and returns its spans. */
async function traced(path, args, cwd) {
  const { spans, variables } = await collect();
  expect(await run(path, args, { cwd, env: variables })).toMatchObject(CLEAN_EXIT);
  return spans;
}

const slowTest = (name, body) => test(name, body, TIME_LIMIT_MS);

describe.each(runtimes.map((runtime) => [runtime.label, runtime]))("on %s", (_, runtime) => {
  const isBun = runtime.name === "bun";

  slowTest("once imported, the API needs none of the package's files", async () => {
    const source = `const tracehook = require("./copy");
      require("node:fs").rmSync("copy", { recursive: true });
      console.log(tracehook.propagation.trace("work", {}, () => tracehook.trailers.filter({ a: "1" }).a));`;
    const cwd = project({ "app.cjs": source });
    const shipped = readdirSync(root).filter((name) => /^dist$|^package\.json$|\.(c?js|node)$/.test(name));
    for (const name of shipped) cpSync(root + name, `${cwd}/copy/${name}`, { recursive: true });
    expect(await run(runtime.path, ["app.cjs"], { cwd })).toMatchObject({ ...CLEAN_EXIT, stdout: "1\n" });
  });
  const runFile = (file, cwd) => traced(runtime.path, isBun ? ["--no-install", file] : [file], cwd);
  const newProject = () => project({ "app.mjs": application(runtime) });
  let reference;
  const fromSource = () => {
    reference ??= runFile("app.mjs", newProject()).then(outline);
    return reference;
  };

  async function bunBuild(...flags) {
    const cwd = newProject();
    expect(await run(runtime.path, ["build", "app.mjs", ...flags], { cwd })).toMatchObject({ code: 0 });
    return cwd;
  }

  slowTest("from source, each request has one client span and one server span beneath it", async () => {
    const paths = ["/fetch", "/get", ...(isBun ? ["/users/7"] : [])];
    expect((await fromSource()).map((line) => line.split(":")[0])).toEqual(
      [
        ...paths.flatMap((path) => [`${path} ${SERVER} under ${CLIENT}`, `${path} ${CLIENT} under undefined`]),
        `/own ${INTERNAL} under undefined`,
      ].sort(),
    );
  });

  slowTest("workers that alone load the addon can be terminated mid-export", async () => {
    const cwd = project({
      "worker.cjs": `require("tracehook/register");
        fetch(require("node:worker_threads").workerData).then((response) => response.text())
          .then(() => require("tracehook").tracing.flush());
        setInterval(() => {}, 1000);`,
      "app.cjs": `const { Worker } = require("node:worker_threads");
        const url = process.env.OTEL_EXPORTER_OTLP_ENDPOINT;
        (async () => {
          for (let round = 0; round < 20; round++) {
            const worker = new Worker(__dirname + "/worker.cjs", { workerData: url + "/work/" + round });
            await (await fetch(url + "/exporting/" + round)).text();
            await worker.terminate();
          }
          console.log(Symbol.for("tracehook.instance") in globalThis);
        })();`,
    });
    // An export is never answered. The main thread's question is, once that round's export has arrived.
    const exported = [];
    const ok = "HTTP/1.1 200 OK\r\nContent-Length: 0\r\n\r\n";
    const { variables } = await collect(({ firstLine, bytes }, socket) => {
      const [, step, round] = firstLine.split(" ")[1].split("/");
      if (step === "work") return ok;
      if (step === "exporting") until(() => exported.includes(round), "an export", 60_000).then(() => socket.write(ok));
      else exported.push(...Array.from(String(bytes).matchAll(/\/work\/(\d+)/g), (match) => match[1]));
      return null;
    });
    // On a busy machine, the twenty rounds outlast an export's usual timeouts.
    const patient = { OTEL_EXPORTER_OTLP_TIMEOUT: "0", OTEL_BSP_EXPORT_TIMEOUT: "0", OTEL_METRIC_EXPORT_TIMEOUT: "0" };
    const ending = await run(runtime.path, ["app.cjs"], { cwd, env: { ...variables, ...patient }, timeout: 100_000 });
    const stderr = expect.stringMatching(/^(\[Telemetry\] Cannot export .*had not answered when the wait ended.*\n)+$/);
    expect(ending).toMatchObject({ ...CLEAN_EXIT, stdout: "false\n", stderr });
    expect(exported).toEqual(Array.from({ length: 20 }, (_, round) => String(round)));
  });

  slowTest("each worker of a cluster exports its own requests, once", async () => {
    const cwd = project({
      "app.cjs": `require("tracehook/register");
        const [cluster, http] = [require("node:cluster"), require("node:http")];
        if (cluster.isWorker) {
          const server = http.createServer((_, response) => response.end(String(process.pid)));
          server.listen(0, "127.0.0.1", () => process.send(server.address().port));
          process.on("message", () => process.exit());
        } else (async () => {
          const workers = [cluster.fork(), cluster.fork()];
          const ports = await Promise.all(workers.map((worker) => new Promise((heard) => worker.once("message", heard))));
          const servedBy = {};
          for (let n = 0; n < 6; n++) {
            const response = await fetch("http://127.0.0.1:" + ports[n % 2] + "/" + n, { headers: { connection: "close" } });
            servedBy["/" + n] = Number(await response.text());
          }
          console.log(JSON.stringify(servedBy));
          for (const worker of workers) worker.on("exit", (code) => { process.exitCode ||= code ?? 1; }).send("stop");
        })();`,
    });
    const { spans, variables } = await collect();
    const ending = await run(runtime.path, ["app.cjs"], { cwd, env: variables });
    expect(ending).toMatchObject(CLEAN_EXIT);
    const served = spans.filter(({ kind }) => kind === SERVER);
    const servedBy = Object.fromEntries(served.map((span) => [pathOf(span), span.resource["process.pid"]]));
    expect(servedBy).toEqual(JSON.parse(ending.stdout));
    expect(new Set(Object.values(servedBy)).size).toBe(2);
    expect(outline(spans).filter((line) => line.includes(`${SERVER} under ${CLIENT}`))).toHaveLength(6);
    expect(spans).toHaveLength(12);
  });

  slowTest("two installed copies, both registered, give the spans of one", async () => {
    const cwd = project({
      "app.mjs": application(runtime, 'import "tracehook/register"; import "library";'),
      "node_modules/library/index.js": `require("tracehook/register");
        require("node:assert").match(require.resolve("tracehook"), /library/);`,
    });
    for (const name of readdirSync(root).filter((each) => /^dist$|\.(js|cjs|mjs|json|node)$/.test(each))) {
      cpSync(root + name, `${cwd}/node_modules/library/node_modules/tracehook/${name}`, { recursive: true });
    }
    expect(outline(await runFile("app.mjs", cwd))).toEqual(await fromSource());
  });

  const REQUIRE = 'import { createRequire } from "node:module"; const require = createRequire(import.meta.url);';
  const ESBUILD = {
    "with tracehook external": { format: "esm", external: ["bun", "tracehook"] },
    "as CommonJS, with the addon copied": { format: "cjs", loader: { ".node": "copy" } },
    "as a minified module, with the addon copied": {
      format: "esm",
      minify: true,
      loader: { ".node": "copy" },
      banner: { js: REQUIRE },
    },
  };
  for (const [name, options] of Object.entries(ESBUILD)) {
    slowTest(`an esbuild bundle ${name} gives the same spans`, async () => {
      const cwd = newProject();
      const folder = options.loader ? emptyFolder() : cwd;
      const outfile = `${folder}/bundle.${options.format === "esm" ? "mjs" : "cjs"}`;
      const common = { entryPoints: [`${cwd}/app.mjs`], bundle: true, platform: "node", external: ["bun"], outfile };
      expect(buildSync({ ...common, ...options }).warnings).toEqual([]);
      expect(outline(await runFile(outfile, folder))).toEqual(await fromSource());
    });
  }

  if (!isBun) return;

  slowTest("a bun build bundle gives the same spans", async () => {
    const folder = emptyFolder();
    await bunBuild("--target=bun", "--minify", `--outdir=${folder}`);
    expect(outline(await runFile("app.js", folder))).toEqual(await fromSource());
  });

  slowTest("a compiled binary gives the same spans in an empty folder, and in a project", async () => {
    const [built, folder] = [emptyFolder(), emptyFolder()];
    await bunBuild("--compile", `--outfile=${built}/app`);
    renameSync(`${built}/app`, `${folder}/app`);
    for (const cwd of [folder, newProject()])
      expect(outline(await traced(`${folder}/app`, [], cwd))).toEqual(await fromSource());
  });

  slowTest("bun --hot gives one span per request across reloads", async () => {
    const version = (number) => `import "tracehook/register";
      const server = Bun.serve({ port: 0, hostname: "127.0.0.1", fetch(request) {
        if (request.url.endsWith("/last")) setImmediate(() => process.exit());
        return new Response("version ${number}");
      } });
      console.log("version ${number} on " + server.port + ".");`;
    const cwd = project({ "app.mjs": version(0) });
    const { spans, variables } = await collect();
    const { child, output, done } = start(runtime.path, ["--hot", "app.mjs"], { cwd, env: variables });
    cleanups.push(() => child.kill());
    const targets = ["/0", "/1", "/2", "/last"];
    for (const [number, target] of targets.entries()) {
      if (number > 0) writeFileSync(`${cwd}/app.mjs`, version(number));
      const announced = () => new RegExp(`version ${number} on (\\d+)\\.`).exec(output.stdout);
      const [, port] = await until(announced, `version ${number}`, 30_000);
      expect((await exchange(Number(port), target)).body).toBe(`version ${number}`);
    }
    expect(await done).toMatchObject(CLEAN_EXIT);
    expect(spans.map(pathOf).sort()).toEqual(targets);
  });
});

// What only a whole process shows: logs, exit, workers, entry modules and second copies.

import { describe, expect, test } from "bun:test";
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { copyOfPackage, project } from "./harness/project.mjs";
import { root, run, runScript, runtimes } from "./harness/runtimes.mjs";
import { certificate } from "./harness/sockets.mjs";

const REPORT = `const { notifyStart, notifyEnd, notifyInject } = telemetry.nativeHooks;
  const attach = (fields) => telemetry.attach({ type: 0, name: "my-package", version: "1.2.3", ...fields });`;
describe.each(runtimes.map((runtime) => [runtime.label, runtime]))("on %s", (_, runtime) => {
  test("a hook's error is logged with its instrument, escaped, and not for ever", async () => {
    const { stderr, code } = await runScript(
      runtime,
      `${REPORT} attach({ onOperationStart() { throw new Error("Oops!\\x1b[2J"); } });
      for (let id = 1; id <= 1000; id++) notifyStart(0, id);`,
    );
    expect(stderr).toStartWith("[Telemetry] Error in onOperationStart (my-package v1.2.3): Oops!\\u{1b}[2J\n  at ");
    expect(stderr.match(/\[Telemetry\]/g)).toHaveLength(5);
    expect(code).toBe(0);
  });

  test("what is skipped, dropped or cut is logged, without the value", async () => {
    const { stderr } = await runScript(
      runtime,
      `${REPORT} attach({
        captureAttributes: { requestHeaders: ["a b"] },
        injectHeaders: { request: ["bad", "long"] },
        onOperationInject: () => ({ bad: "SECRET\\n", long: "v".repeat(9000) }),
      });
      notifyInject(0, 1);
      for (let n = 0; n < 150; n++) attach({ onOperationEnd() {} });`,
    );
    expect(stderr.trim().split("\n")).toEqual([
      '[Telemetry] captureAttributes.requestHeaders: "a b" is not a valid header name, so it is skipped',
      '[Telemetry] Dropped the header "bad" from onOperationInject (my-package v1.2.3): the value holds a character that is illegal in a header',
      '[Telemetry] Cut the header "long" from onOperationInject (my-package v1.2.3) to fit 8192 bytes',
      "[Telemetry] More than 100 instruments are attached. Is a detach missing?",
    ]);
  });

  test("attached hooks do not keep the process alive", async () => {
    const attachAll = `${REPORT} for (let type = 0; type < 6; type++) attach({ type, onOperationEnd() {} });`;
    expect(await runScript(runtime, attachAll)).toEqual({ stdout: "", stderr: "", code: 0, signal: null });
  });

  test.if(runtime.name === "node")("a timer from a wrapped handler does not keep its request in memory", async () => {
    const source = `const http = require("node:http");
      let first;
      const handler = tracehook.forwarding.wrap({ requestHeaders: ["x-a"] }, (request, response) => {
        first ??= new WeakRef(request);
        setInterval(() => {}, 1e6).unref();
        response.end();
      });
      const server = http.createServer(handler).listen(0, "127.0.0.1", async () => {
        const options = { host: "127.0.0.1", port: server.address().port, agent: false };
        for (let n = 0; n < 3; n++) await new Promise((resolve) => http.get(options, (response) => response.resume().on("close", resolve)));
        await new Promise((resolve) => server.close(() => setTimeout(resolve, 20)));
        gc();
        console.log(first.deref() === undefined);
      });`;
    expect((await runScript(runtime, source, { env: { NODE_OPTIONS: "--expose-gc" } })).stdout).toBe("true\n");
  });

  test.if(runtime.name === "bun")(
    "Bun's own copy adds no note to a crash, and without it the plain one serves",
    async () => {
      const cwd = project({
        "app.cjs": `const { forwarding } = require("./copy/index.js");
        console.log(Object.keys(require.cache).filter((file) => file.endsWith("/tracehook.cjs")).join().replace(__dirname, ""));
        forwarding.wrap({}, 7);`,
      });
      copyOfPackage(`${cwd}/copy`);
      const own = await run(runtime.path, ["app.cjs"], { cwd });
      rmSync(`${cwd}/copy/dist/bun`, { recursive: true });
      const plain = await run(runtime.path, ["app.cjs"], { cwd });
      expect([own.stdout, plain.stdout]).toEqual(["/copy/dist/bun/tracehook.cjs\n", "/copy/dist/tracehook.cjs\n"]);
      const withoutColumns = ({ stderr }) => stderr.slice(stderr.indexOf("TypeError: ")).replace(/:\d+\)?$/gm, "");
      expect(own.stderr).toContain("/copy/dist/tracehook.cjs");
      expect(withoutColumns(own)).toBe(withoutColumns(plain));
    },
  );

  test("each worker has a registry of its own", async () => {
    const inWorker = `const { telemetry } = require(${JSON.stringify(root)}); ${REPORT}
      const before = telemetry.listInstruments().length;
      attach({ type: 3, onOperationStart: () => require("node:worker_threads").parentPort.postMessage(before) });
      notifyStart(3, 1);`;
    const { stdout } = await runScript(
      runtime,
      `${REPORT} attach({ onOperationEnd() {} });
      new (require("node:worker_threads").Worker)(${JSON.stringify(inWorker)}, { eval: true })
        .on("message", (before) => console.log(before, telemetry.isEnabledFor(3)));`,
    );
    expect(stdout).toBe("0 false\n");
  });

  test("a second installed copy shares the first one's registry and wrappers", async () => {
    const folder = project({});
    copyOfPackage(`${folder}/copy`);
    const { stdout } = await runScript(
      runtime,
      `const before = [fetch, globalThis.Bun?.serve];
      const copy = require(${JSON.stringify(`${folder}/copy`)});
      console.log(copy.telemetry === telemetry, before[0] === fetch, before[1] === globalThis.Bun?.serve);`,
    );
    expect(stdout).toBe("true true true\n");
  });

  test("a missing or broken binary names the platform and the cure", async () => {
    const platform = require("../platform.cjs");
    const folder = project({});
    copyOfPackage(`${folder}/copy`, (path) => !path.endsWith(".node"));
    const load = () =>
      run(runtime.path, ["-e", 'try { require("./copy") } catch (e) { console.log(e.message) }'], { cwd: folder });
    expect((await load()).stdout).toStartWith(
      `tracehook has no native binary for ${platform}.\nInstall the package tracehook-${platform};`,
    );
    await Bun.write(`${folder}/copy/tracehook.${platform}.node`, "not a library");
    expect((await load()).stdout).toStartWith(`tracehook's native binary for ${platform} did not load: `);
  });

  if (process.platform === "linux" && process.arch === "x64") {
    const newest = (text) =>
      text
        .match(/(?<=GLIBC_)2\.\d\d(?=\0)/g)
        .sort()
        .at(-1);
    test.each([
      ["is cut short", (text) => text.slice(0, -20_000), /has \d+ of its \d+ bytes/],
      [
        "is for another architecture",
        (text) => `${text.slice(0, 18)}\xb7\0${text.slice(20)}`,
        /built for arm64, and this process is x64/,
      ],
      [
        "needs a newer glibc",
        (text) => text.replace(`GLIBC_${newest(text)}\0`, "GLIBC_9.99\0"),
        /needs glibc 9\.99, and this system has 2\.\d+/,
      ],
    ])("a binary that %s says so", async (_, change, expected) => {
      const [cwd, file] = [project({}), `tracehook.${require("../platform.cjs")}.node`];
      copyOfPackage(`${cwd}/copy`, (path) => !path.endsWith(".node"));
      writeFileSync(`${cwd}/copy/${file}`, change(readFileSync(root + file, "latin1")), "latin1");
      expect((await run(runtime.path, ["--require", "./copy/register.js", "-e", "0"], { cwd })).stderr).toMatch(
        expected,
      );
    });
  }

  test("a preload whose binary does not load says why, and the application runs untraced", async () => {
    const cwd = project({
      "app.cjs": 'console.log("ran"); try { require("./copy") } catch ({ code }) { console.log(code) }',
    });
    copyOfPackage(`${cwd}/copy`, (path) => !path.endsWith(".node"));
    await Bun.write(`${cwd}/copy/tracehook.${require("../platform.cjs")}.node`, "not a library");
    const { stdout, stderr, code } = await run(runtime.path, ["--require", "./copy/register.js", "app.cjs"], { cwd });
    expect([stdout, code]).toEqual(["ran\nERR_TRACEHOOK_NO_BINARY\n", 0]);
    expect(stderr).toMatch(/^\[Telemetry\] The application runs untraced\. .* did not load: .*\n$/);
    expect(stderr).not.toContain("Install");
  });

  test("an instrument that joins the tracer is told the sizes of bodies", async () => {
    const { stdout } = await runScript(
      runtime,
      `tracehook.tracing.start({ tracesExporter: "none", metricsExporter: "none" });
      const server = require("node:http").createServer((_, response) => response.write("é") && response.end("ab"));
      await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
      const call = async () => (await fetch("http://127.0.0.1:" + server.address().port)).text();
      await call();
      telemetry.attach({ type: 1, name: "n", version: "1", onOperationEnd(_, attributes) {
        console.log(String(attributes["http.response.body.size"]));
        process.exit();
      } });
      await call();`,
    );
    expect(stdout).toBe("4\n");
  });

  if (runtime.name === "node") {
    test.each([
      [[], expect.stringMatching(/^\[Telemetry\] The application runs untraced\. .*Add --allow-addons.*\n$/), false],
      [["--allow-addons"], "", true],
    ])("under the permission model with %p, the application runs", async (flags, stderr, isTraced) => {
      const cwd = project({
        "app.cjs": `require("tracehook/register"); console.log("ran");
          const server = require("node:http").createServer((_, response) => response.end());
          server.listen(0, "127.0.0.1", () => fetch("http://127.0.0.1:" + server.address().port).then(() => process.exit()));`,
      });
      copyOfPackage(`${cwd}/node_modules/tracehook`);
      const major = Number.parseInt(runtime.version, 10);
      const model = [major < 22 ? "--experimental-permission" : "--permission", ...(major > 24 ? ["--allow-net"] : [])];
      const args = [...model, `--allow-fs-read=${cwd}/*`, "--no-warnings", ...flags, "app.cjs"];
      const ended = await run(runtime.path, args, { cwd, env: { OTEL_TRACES_EXPORTER: "console" } });
      expect(ended).toMatchObject({ code: 0, stderr, stdout: expect.stringMatching(/^ran/) });
      expect(ended.stdout.includes("GET")).toBe(isTraced);
    });

    test("node:http is observed where `process` is a sandbox's copy, as under Jest", async () => {
      const script = `const copy = require("node:vm").runInNewContext("[...list]", { list: process.moduleLoadList });
        Object.defineProperty(process, "moduleLoadList", { value: copy });
        require("tracehook").telemetry.attach({ type: 1, name: "n", version: "1", onOperationEnd: () => process.exit(7) });
        const server = require("node:http").createServer((_, response) => response.end() && server.close());
        server.listen(0, "127.0.0.1", () => fetch("http://127.0.0.1:" + server.address().port));`;
      expect(await run(runtime.path, ["app.cjs"], { cwd: project({ "app.cjs": script }) })).toMatchObject({ code: 7 });
    });

    const LOADERS = { require: "require", import: "await import", getBuiltinModule: "process.getBuiltinModule" };
    const EXCHANGES = {
      http: `const server = await listen(loaded.createServer(answer));
        loaded.get("http://" + server, (response) => response.resume());`,
      https: `const server = await listen(loaded.createServer(certificate, answer));
        loaded.get("https://" + server, { ca: certificate.cert }, (response) => response.resume());`,
      http2: `const server = await listen(loaded.createSecureServer(certificate, answer));
        loaded.connect("https://" + server, { ca: certificate.cert }).request().resume();`,
    };
    const cases = Object.keys(EXCHANGES).flatMap((name) => Object.keys(LOADERS).map((how) => [name, how]));
    test.each(cases)("node:%s is not loaded for tracehook, and is observed once %s loads it", async (name, how) => {
      const cwd = project({
        "app.cjs": `const { telemetry } = require("tracehook");
          const ended = [];
          for (const type of [1, 2]) telemetry.attach({ type, name: "n", version: "1", onOperationEnd() {
            if (ended.push(type) === 2) process.stdout.write(ended.sort().join(), () => process.exit());
          } });
          console.log(process.moduleLoadList.filter((entry) => / (tls|http|https|http2)$/.test(entry)).length);
          const certificate = ${JSON.stringify(certificate)};
          const answer = (_, response) => response.end("ok");
          const listen = (server) =>
            new Promise((resolve) => server.listen(0, "127.0.0.1", () => resolve("127.0.0.1:" + server.address().port)));
          (async () => { const loaded = ${LOADERS[how]}("node:${name}"); ${EXCHANGES[name]} })();`,
      });
      expect(await run(runtime.path, ["app.cjs"], { cwd, timeout: 10_000 })).toMatchObject({
        stdout: "0\n1,2",
        stderr: "",
      });
    });
  }

  if (runtime.name === "bun") {
    test.each(["before", "after"])("a library may replace Response and Request %s tracehook loads", async (order) => {
      const steps = [
        '(await import("@hono/node-server")).getRequestListener(() => {});',
        'await import("tracehook/register");',
      ];
      const source = `const Own = Response; ${(order === "before" ? steps : steps.toReversed()).join("")}
        const bodies = { text: () => "ok", slice: () => Bun.file(import.meta.path).slice(0, 5), stream: () => new Blob(["ok"]).stream() };
        const server = Bun.serve({ port: 0, hostname: "127.0.0.1", fetch: ({ url }) => new Own(bodies[url.split("/").pop()]()) });
        for (const name in bodies) await fetch(server.url + name).then(async (response) => console.log(response.status, await response.text()));
        process.exit();`;
      const options = {
        cwd: project({ "app.mjs": source }),
        env: { OTEL_TRACES_EXPORTER: "none", OTEL_METRICS_EXPORTER: "none" },
      };
      expect(await run(runtime.path, ["app.mjs"], options)).toMatchObject({
        stdout: "200 ok\n206 const\n200 ok\n",
        stderr: "",
      });
    });

    test.each([
      ["export default", "export default { port: 0, hostname: '127.0.0.1', fetch: handler };"],
      ["import { serve }", "import { serve } from 'bun'; serve({ port: 0, hostname: '127.0.0.1', fetch: handler });"],
    ])("a server made with %s is observed from a preload", async (_, serving) => {
      const cwd = project({
        "preload.mjs": `import "tracehook";
          Bun.telemetry.attach({ type: 1, name: "n", version: "1", onOperationEnd(_, attributes) {
            console.log("ended with", attributes["http.response.status_code"]);
            process.exit();
          } });
          const observed = Bun.serve;
          Bun.serve = (options) => { const server = observed(options); fetch(server.url); return server; };`,
        "app.mjs": `const handler = () => new Response("ok", { status: 201 }); ${serving}`,
      });
      expect((await run(runtime.path, ["--preload", "./preload.mjs", "app.mjs"], { cwd })).stdout).toContain(
        "ended with 201",
      );
    });
  }
});

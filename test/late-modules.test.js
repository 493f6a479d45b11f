// An adapter waits for its built-in module. However the application comes by the module, its very first call is traced.

import { describe, expect, test } from "bun:test";
import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { loopbackServers } from "./harness/collecting.mjs";
import { isBun, notBun13, since } from "./harness/conditions.mjs";
import { lineages } from "./harness/lineages.mjs";
import { copyOfPackage, project } from "./harness/project.mjs";
import { root, run, runtimes } from "./harness/runtimes.mjs";
import { startTraced } from "./harness/services.mjs";

const { collect, serveRaw } = loopbackServers();

const CALL =
  'http.get(process.env.URL, (response) => response.resume().on("end", () => setTimeout(process.exit, 20)));';
const IMPORTING = `import http from "node:http"; ${CALL}`;

const WAYS = {
  import: [{ "app.mjs": IMPORTING }],
  "import without the scheme": [{ "app.mjs": `import http from "http"; ${CALL}` }],
  "import in a module that is required": [{ "app.cjs": 'require("./late.mjs")', "late.mjs": IMPORTING }],
  "a later import": [
    { "app.mjs": `await new Promise((r) => setTimeout(r, 5)); const http = await import("node:http"); ${CALL}` },
  ],
  require: [{ "app.cjs": `const http = require("http"); ${CALL}` }],
  getBuiltinModule: [{ "app.cjs": `const http = process.getBuiltinModule("node:http"); ${CALL}` }],
  "a bundle for Bun": [{ "app.mjs": `// @bun\nimport http from "http"; ${CALL}` }, isBun],
  "import after the plugins are cleared": [
    { "app.mjs": `Bun.plugin.clearAll(); const http = await import("node:http"); ${CALL}` },
    isBun,
  ],
  "import, with ours in bunfig.toml too": [
    { "bunfig.toml": 'preload = ["tracehook/register"]', "app.mjs": IMPORTING },
    isBun,
  ],
  "an earlier preload": [
    {
      "bunfig.toml": 'preload = ["./first.mjs"]',
      "first.mjs": 'import http from "node:http"; globalThis.http = http;',
      "app.mjs": CALL,
    },
    isBun,
  ],
};

describe.each(runtimes.filter(notBun13).map((runtime) => [runtime.label, runtime]))("on %s", (_, runtime) => {
  async function expectCall(start, warning = "") {
    const [{ spans, variables }, { url }] = [await collect(), await serveRaw()];
    const { stderr } = await start({ ...variables, URL: url, NODE_NO_WARNINGS: "1" });
    expect([lineages(spans), stderr.replace(/ does not behave.*\n/, "")]).toEqual([["calls GET"], warning]);
  }
  const preloaded = (files, more) => (env) => {
    const file = Object.keys(files).find((name) => name.startsWith("app."));
    return startTraced(runtime, file, { cwd: project(files), env: { ...env, ...more } }).done;
  };

  for (const [way, [files, applies = () => true]] of Object.entries(WAYS)) {
    if (applies(runtime)) test(`by ${way}`, () => expectCall(preloaded(files)), 30_000);
  }

  test("by a preload of its own with the name of ours", () => {
    const files = {
      "package.json": '{ "type": "module" }',
      "register.js": 'import http from "node:http"; import "tracehook/register"; globalThis.http = http;',
      "app.js": CALL,
    };
    return expectCall((env) =>
      run(runtime.path, ["--import", "./register.js", "app.js"], { cwd: project(files), env }),
    );
  }, 30_000);

  if (since("bun", "1.5")(runtime)) {
    const BUNFIG = { "bunfig.toml": 'preload = ["tracehook/register"]' };
    const FIRST = [
      ["the flag", {}, ["--preload", "tracehook/register"]],
      ["bunfig.toml", BUNFIG, []],
    ];
    async function printed(files, flags) {
      const { variables } = await collect();
      const { url } = await serveRaw();
      const ending = await run(runtime.path, [...flags, "app.cjs"], {
        cwd: project(files),
        env: { ...variables, URL: url },
      });
      return ending.stdout + ending.stderr;
    }

    const LISTENING = `const channel = globalThis.early ?? require("node:diagnostics_channel").channel("undici:request:create");
      let heard = 0;
      const hear = () => heard++;
      channel.subscribe(hear);
      fetch(process.env.URL).then(() => channel.unsubscribe(hear)).then(() => fetch(process.env.URL)).then(() =>
        console.log(heard, channel instanceof require("node:diagnostics_channel").Channel, /PolyProto/.test(require("bun:jsc").describe(channel))));`;

    test.each(FIRST)(
      "by %s, fetch's channel is cheap to switch, and serves the application as before",
      async (_, files, flags) => {
        expect(await printed({ ...files, "app.cjs": LISTENING }, flags)).toBe("1 true true\n");
      },
    );

    test("a channel that the application took before tracehook loaded is not replaced", async () => {
      const early =
        'globalThis.early = process.getBuiltinModule("node:diagnostics_channel").channel("undici:request:create");';
      const files = {
        "app.cjs": LISTENING,
        "first.mjs": early,
        "both.mjs": `${early} await import("tracehook/register");`,
      };
      const bunfig = (...names) => ({ ...files, "bunfig.toml": `preload = ${JSON.stringify(names)}` });
      const ways = [
        [files, ["--preload", "./first.mjs", "--preload", "tracehook/register"]],
        [files, ["--preload", "./both.mjs"]],
        [bunfig("./first.mjs", "tracehook/register"), []],
        [bunfig("./first.mjs"), ["--preload", "tracehook/register"]],
        [bunfig("./both.mjs"), []],
        [bunfig("./both.mjs"), ["--preload", "tracehook/register"]],
      ];
      for (const way of ways) expect(await printed(...way)).toBe("1 true false\n");
    }, 30_000);

    test.each(FIRST)(
      "by %s, node:http is loaded when the application imports it, and not before",
      async (_, files, flags) => {
        const source = `const count = () => require("bun:jsc").heapStats().objectTypeCounts.FunctionExecutable;
        const before = count();
        process.getBuiltinModule("node:http");
        console.log(count() - before > 100);`;
        expect(await printed({ ...files, "app.cjs": source }, flags)).toBe("true\n");
      },
      30_000,
    );

    test.each([
      ["import", "", 2],
      ["a bundle for Bun, but for the first call", "// @bun", 1],
    ])(
      "node:http2 by %s",
      async (_, pragma, calls) => {
        const source = `${pragma}
        import http2 from "http2";
        const server = http2.createServer((_, response) => response.end()).listen(0, "127.0.0.1", async () => {
          const session = http2.connect("http://127.0.0.1:" + server.address().port);
          for (const _ of [1, 2]) await new Promise((resolve) => session.request().resume().on("end", resolve).end());
          setTimeout(process.exit, 20);
        });`;
        const { spans, variables } = await collect();
        await startTraced(runtime, "app.mjs", { cwd: project({ "app.mjs": source }), env: variables }).done;
        expect([2, 3].map((wanted) => spans.filter(({ kind }) => kind === wanted).length)).toEqual([2, calls]);
      },
      30_000,
    );

    test("by Bun's own ws, which loads node:http by itself", async () => {
      const source = `import { WebSocketServer } from "ws";
        const server = new WebSocketServer({ port: 0, host: "127.0.0.1" }, async () => {
          await (await fetch("http://127.0.0.1:" + server.address().port)).text();
          setTimeout(process.exit, 20);
        });`;
      const { spans, variables } = await collect();
      await startTraced(runtime, "app.mjs", { cwd: project({ "app.mjs": source }), env: variables }).done;
      expect(lineages(spans)).toEqual(["calls GET", "calls GET > serves GET"]);
    }, 30_000);

    test.each([
      ["a plugin hears of no built-in module", "Bun.plugin for built-in modules", IMPORTING],
      [
        "a channel's constructor registers nothing",
        "The constructor of a diagnostics channel",
        "await Bun.fetch(process.env.URL);",
      ],
    ])(
      "where %s, a call is still traced",
      (stub, internal, source) => {
        // These internals are used only by the first preload, so the stub goes inside ours.
        const cwd = project({ "app.mjs": source });
        copyOfPackage(`${cwd}/copy`);
        cpSync(`${root}test/differential/stubs.cjs`, `${cwd}/copy/stubs.cjs`);
        writeFileSync(`${cwd}/copy/register.js`, `require("./stubs.cjs");\n${readFileSync(`${root}register.js`)}`);
        const flags = ["--preload", "./copy/register.js", "app.mjs"];
        const start = (env) => run(runtime.path, flags, { cwd, env: { ...env, DIFFERENTIAL_STUB: stub } });
        return expectCall(start, `[Telemetry] ${internal}`);
      },
      30_000,
    );
  }
});

// tracehook inside its users' tests: the sandboxes and fake clocks of Jest, Vitest and `bun test`, and HTTP mocks.

import { describe, expect, test } from "bun:test";
import { loopbackServers } from "./harness/collecting.mjs";
import { isBun, isNode, notBun13, since } from "./harness/conditions.mjs";
import { lineages } from "./harness/lineages.mjs";
import { neighbourProject } from "./harness/project.mjs";
import { root, run, runtimes } from "./harness/runtimes.mjs";
import { preloadFlag } from "./harness/services.mjs";
import { closedPort, HOST } from "./harness/sockets.mjs";

const { collect, serveRaw } = loopbackServers();

const MODULES = `${root}test/neighbours/node_modules`;
const EXCHANGE = ["calls GET", "calls GET > serves GET", "calls GET > serves GET > work"];

/** One call to a server of its own, whose handler makes a span. */
const CALL = `async function call({ onceListening } = {}) {
    const server = http.createServer((_, response) => { trace.getTracer("app").startSpan("work").end(); response.end("ok"); });
    await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
    onceListening?.();
    await new Promise((resolve) => http.get("http://127.0.0.1:" + server.address().port, { agent: false }, (response) => response.resume().on("end", resolve)));
    server.close();
  }`;
const REQUIRES = `require("tracehook/register"); const { tracing } = require("tracehook");
  const [http, { trace }] = [require("node:http"), require("@opentelemetry/api")]; ${CALL}`;
const IMPORTS = `import "tracehook/register"; import { tracing } from "tracehook";
  import http from "node:http"; import { trace } from "@opentelemetry/api"; ${CALL}`;

/** The clock is years behind and stands still, and no timer of ours may show on it. */
const underFakeClock = (tool) => `test("fake clock", async () => {
    // Bun 1.3 never starts to listen under a fake clock.
    await call({ onceListening() { ${tool}.useFakeTimers(); ${tool}.setSystemTime(1e12); } });
    const timers = ${tool}.getTimerCount();
    trace.getTracer("app").startSpan("alone").end();
    expect(${tool}.getTimerCount()).toBe(timers);
    await tracing.flush();
    expect(tracing.stats().exported).toBe(4);
    ${tool}.useRealTimers();
  });`;

const numbered = (count, name, source) =>
  Object.fromEntries(Array.from({ length: count }, (_, n) => [`${n}.${name}`, source]));
const times = (count, lines) => lines.flatMap((line) => Array(count).fill(line));

function expectRealTimes(spans) {
  expect(lineages(spans)).toEqual(["alone", ...EXCHANGE]);
  for (const { startTimeUnixNano, milliseconds } of spans) {
    expect(Math.abs(startTimeUnixNano / 1e6 - Date.now())).toBeLessThan(120_000);
    expect(milliseconds).toBeGreaterThan(0);
  }
}

describe.each(runtimes.map((runtime) => [runtime.label, runtime]))("on %s", (_, runtime) => {
  async function passing(files, args) {
    const { spans, variables } = await collect();
    const { code, stdout, stderr } = await run(runtime.path, args, { cwd: neighbourProject(files), env: variables });
    expect({ code, output: stdout + stderr }).toMatchObject({
      code: 0,
      output: expect.not.stringMatching(/Telemetry|JEST-|torn down/),
    });
    return { spans, stdout };
  }
  const slowTest = (name, body) => test(name, body, 90_000);

  if (isNode(runtime)) {
    const jest = (files, { config, flags = [], mode = "--runInBand" } = {}) =>
      passing(
        {
          ...files,
          "jest.config.json": JSON.stringify({
            transformIgnorePatterns: [`^${root}(?!test/neighbours/.cache)`],
            ...config,
          }),
        },
        [...flags, `${MODULES}/jest/bin/jest.js`, mode],
      );

    slowTest("Jest in band gives each file's spans once, and keeps no finished sandbox", async () => {
      const source = `${REQUIRES} const ballast = new Array(2e6).fill(0.5); Math.weigh = () => ballast;
        test("call", async () => {
          await call(); gc();
          require("node:fs").writeSync(1, Math.round(process.memoryUsage().heapUsed / 1e6) + "\\n");
        });`;
      const { spans, stdout } = await jest(numbered(16, "test.js", source), { flags: ["--expose-gc"] });
      expect(lineages(spans)).toEqual(times(16, EXCHANGE));
      // Each sandbox that stayed would hold 16 MB.
      const heaps = stdout.trim().split("\n").map(Number);
      expect(heaps.at(-1) - heaps[3]).toBeLessThan(40);
    });

    slowTest("Jest's workers deliver their spans, also where a file shuts tracing down", async () => {
      const files = {
        ...numbered(2, "test.js", `${REQUIRES} test("call", call);`),
        ...numbered(2, "closing.test.js", `${REQUIRES} test("call", call); afterAll(tracing.shutdown);`),
      };
      expect(lineages((await jest(files, { mode: "--maxWorkers=2" })).spans)).toEqual(times(4, EXCHANGE));
    });

    slowTest("Jest's sandboxes share a copy that was preloaded", async () => {
      const source = `${REQUIRES} test("call", () => { tracing.start({ ignoreIncoming: /health/ }); return call(); });`;
      const { spans } = await jest(numbered(3, "test.js", source), { flags: ["--require", "tracehook/register"] });
      expect(lineages(spans)).toEqual(times(3, EXCHANGE));
    });

    slowTest("Jest's fake clock, on before tracehook loads, reaches no span and holds no flush", async () => {
      const files = { "a.test.js": REQUIRES + underFakeClock("jest") };
      expectRealTimes((await jest(files, { config: { fakeTimers: { enableGlobally: true, now: 1e12 } } })).spans);
    });

    slowTest("nor does a clock that has replaced node:timers", async () => {
      const source = `require("@sinonjs/fake-timers").install({ now: 1e12, toNotFake: ["nextTick", "queueMicrotask"] }); ${REQUIRES}
        call().then(() => trace.getTracer("app").startSpan("alone").end()).then(tracing.flush).then(() => console.log("flushed"));`;
      const { spans, stdout } = await passing({ "app.cjs": source }, ["app.cjs"]);
      expect(stdout).toBe("flushed\n");
      expectRealTimes(spans);
    });
  }

  if (since("node", "22.12")(runtime)) {
    const vitest = (files, ...flags) => {
      // The package is linked here, and Vitest would compile a linked one as the project's own source.
      const config = `export default { test: { globals: true, server: { deps: { external: [/^(?!.*\\.test\\.mjs$)/] } } } };`;
      return passing({ ...files, "vitest.config.mjs": config }, [
        `${MODULES}/vitest/vitest.mjs`,
        "run",
        "--maxWorkers=1",
        ...flags,
      ]);
    };
    test.each(["forks", "threads", "vmThreads"])(
      "Vitest's %s give each file's spans once",
      async (pool) => {
        const files = numbered(3, "test.mjs", `${IMPORTS} test("call", call); afterAll(tracing.flush);`);
        expect(lineages((await vitest(files, `--pool=${pool}`)).spans)).toEqual(times(3, EXCHANGE));
      },
      90_000,
    );

    slowTest("Vitest's fake clock reaches no span and holds no flush", async () => {
      expectRealTimes((await vitest({ "a.test.mjs": IMPORTS + underFakeClock("vi") })).spans);
    });
  }

  if (isBun(runtime)) {
    const TOOLS = 'import { afterAll, expect, jest, test } from "bun:test";';
    test.each([[[]], [["--isolate"]]])(
      "bun test %p gives each file's spans once",
      async (flags) => {
        const files = numbered(3, "test.mjs", `${TOOLS} ${IMPORTS} test("call", call); afterAll(tracing.flush);`);
        expect(lineages((await passing(files, ["test", ...flags])).spans)).toEqual(times(3, EXCHANGE));
      },
      90_000,
    );

    slowTest("the fake clock of bun test reaches no span and holds no flush", async () => {
      expectRealTimes((await passing({ "a.test.mjs": TOOLS + IMPORTS + underFakeClock("jest") }, ["test"])).spans);
    });
  }

  const nock = (name) => `(await import("${name}")).default(MOCKED).get("/").reply(200, "mock");`;
  const MOCKS = {
    "nock 13": [nock("nock13"), isNode],
    "nock 14": [nock("nock14"), notBun13],
    "nock 15": [nock("nock15"), since("node", "22")],
    "msw 3": [
      `(await import("msw/node")).setupServer((await import("msw")).http.get(MOCKED, () => new Response("mock"))).listen({ onUnhandledFrame: "bypass" });`,
      since("node", "22.12"),
    ],
  };
  const mocks = Object.keys(MOCKS).filter((name) => MOCKS[name][1](runtime));
  test.each(mocks.flatMap((name) => ["before", "after"].map((order) => [name, order])))(
    "with %s loaded %s tracehook, a mocked call has at most one span and a real one has one",
    async (name, order) => {
      const [mocked, real] = [`http://${HOST}:${await closedPort()}/`, `${(await serveRaw()).url}/`];
      const source = `import http from "node:http"; const MOCKED = "${mocked}"; ${MOCKS[name][0]} await import("tracehook/register");
        for (const url of [MOCKED, "${real}"]) {
          await new Promise((resolve) => http.get(url, (response) => response.on("data", (text) => console.log(String(text))).on("end", resolve)));
        }
        process.exit();`;
      const flags = order === "after" ? [preloadFlag(runtime), "tracehook/register"] : [];
      const { spans, stdout } = await passing({ "app.mjs": source }, [...flags, "app.mjs"]);
      const count = (url) => spans.filter(({ attributes }) => attributes["url.full"] === url).length;
      expect([stdout, count(real), spans.length]).toEqual(["mock\nok\n", 1, 1 + Math.min(1, count(mocked))]);
    },
    60_000,
  );
});

// `disabledInstrumentations`: each name takes away its adapter's operations, and no others.

import { describe, expect, test } from "bun:test";
import { loopbackServers } from "./harness/collecting.mjs";
import { isBun, isNode, since } from "./harness/conditions.mjs";
import { project } from "./harness/project.mjs";
import { run, runScript, runtimes } from "./harness/runtimes.mjs";

const { collect } = loopbackServers();

/** Each request's path names its client and its server. */
const TRAFFIC = `const [http, http2] = [require("node:http"), require("node:http2")];
  const listen = (server) => new Promise((resolve) => server.listen(0, "127.0.0.1", () => resolve("http://127.0.0.1:" + server.address().port)));
  const read = (stream) => new Promise((resolve) => stream.resume().on("end", resolve));
  (async () => {
    const url = await listen(http.createServer(require("express")().get("/:name", (_, response) => response.end())));
    await (await fetch(url + "/fetch")).text();
    await new Promise((resolve) => http.get(url + "/get", (response) => read(response).then(resolve)));
    await read(http2.connect(await listen(http2.createServer((_, response) => response.end()))).request({ ":path": "/h2" }).end());
    const fastify = require("fastify")().get("/:id", () => "ok");
    await (await fetch((await fastify.listen({ host: "127.0.0.1", port: 0 })) + "/fastify")).text();
    if (process.versions.bun) await Bun.fetch(Bun.serve({ port: 0, hostname: "127.0.0.1", fetch: () => new Response("ok") }).url + "bun");
    console.log(require("node:diagnostics_channel").hasSubscribers("undici:request:create"));
    setTimeout(process.exit, 50);
  })();`;

const describeSpan = ({ kind, attributes }) =>
  kind === 2
    ? [`serves ${attributes["url.path"]}`, ...(attributes["http.route"] ? [`route ${attributes["url.path"]}`] : [])]
    : `calls ${new URL(attributes["url.full"]).pathname}`;

describe.each(runtimes.map((runtime) => [runtime.label, runtime]))("on %s", (_, runtime) => {
  const seesBunFetch = since("bun", "1.5")(runtime);
  const NODE_PATHS = ["/fetch", "/get", "/fastify"];
  const LOSSES = {
    http: ["calls /get", ...NODE_PATHS.flatMap((path) => [`serves ${path}`, `route ${path}`])],
    http2: ["calls /h2", "serves /h2"],
    undici: ["calls /fetch", "calls /fastify", ...(seesBunFetch ? ["calls /bun"] : [])],
    express: ["route /fetch", "route /get"],
    fastify: ["route /fastify"],
    "bun-serve": isBun(runtime) ? ["serves /bun"] : [],
    "bun-fetch": seesBunFetch ? ["calls /bun"] : [],
  };
  const ALL = [...new Set(Object.values(LOSSES).flat())];

  async function expectLoss(name, prelude, env) {
    const { spans, variables } = await collect();
    const options = { cwd: project({ "app.cjs": prelude + TRAFFIC }), env: { ...variables, ...env } };
    const { stdout, stderr } = await run(runtime.path, ["--require", "tracehook/register", "app.cjs"], options);
    expect([stderr, spans.flatMap(describeSpan).sort()]).toEqual([
      "",
      ALL.filter((line) => !LOSSES[name].includes(line)).sort(),
    ]);
    return stdout;
  }

  test.each(Object.keys(LOSSES))(
    "%s in the variable, beside names that we lack",
    async (name) => {
      const isSubscribed = await expectLoss(name, "", { OTEL_NODE_DISABLED_INSTRUMENTATIONS: `fs, ${name},dns` });
      expect(isSubscribed).toBe(
        `${name !== "undici" && (isNode(runtime) || (seesBunFetch && name !== "bun-fetch"))}\n`,
      );
    },
    60_000,
  );

  test.each(["http", "undici", "bun-fetch"])(
    "%s in the option, which replaces the variable after the preload",
    async (name) => {
      const prelude = `require("node:http"); require("tracehook").tracing.start({ disabledInstrumentations: ["${name}"] });`;
      await expectLoss(name, prelude, {
        OTEL_NODE_DISABLED_INSTRUMENTATIONS: "@opentelemetry/instrumentation-express",
      });
    },
    60_000,
  );

  test("an unknown name in the option is a TypeError with the nearest one", async () => {
    const source =
      'try { tracehook.tracing.start({ disabledInstrumentations: ["bunfetch"] }) } catch (error) { console.log(String(error)) }';
    expect((await runScript(runtime, source)).stdout).toBe(
      'TypeError: tracing.start: disabledInstrumentations: unknown name "bunfetch"; did you mean "bun-fetch"?\n',
    );
  });
});

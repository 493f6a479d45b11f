// The `tracing` tables of tracehook.toml.

import { describe, expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { loopbackServers } from "./harness/collecting.mjs";
import { project } from "./harness/project.mjs";
import { run, runtimes } from "./harness/runtimes.mjs";
import { command, preloadFlag } from "./harness/services.mjs";

const { collect, serveRaw } = loopbackServers();

/** Serves /health and /orders, each of which makes a call. */
const APP = `const server = require("node:http").createServer(async (request, response) => {
    await (await fetch(process.env.UPSTREAM + request.url)).text();
    response.end();
  }).listen(0, "127.0.0.1", async () => {
    for (const path of ["/health", "/orders"])
      await (await fetch("http://127.0.0.1:" + server.address().port + path, { headers: { "x-tenant": "a" } })).text();
    setTimeout(process.exit, 30);
  });`;
const FORWARD = '[forward]\nrequest-headers = ["x-tenant"]\n';
const TRACING = '[tracing]\nignore-incoming = ["/health"]\n';

describe.each(runtimes.map((runtime) => [runtime.label, runtime]))("on %s", (_, runtime) => {
  async function observe(file, { env, before = "", flags = [preloadFlag(runtime), "tracehook/register"] } = {}) {
    const [collector, upstream] = [await collect(), await serveRaw()];
    const cwd = project({ "app.cjs": before + APP, "tracehook.toml": file.call?.(null, collector.url) ?? file });
    const variables = { ...(file.call ? {} : collector.variables), UPSTREAM: upstream.url, ...env };
    const { stderr, code } = await run(runtime.path, [...flags, "app.cjs"], { cwd, env: variables });
    expect(code).toBe(0);
    const served = collector.spans.filter(({ kind }) => kind === 2);
    const forwards = upstream.requests[0].values("x-tenant").length > 0;
    return {
      collector,
      served,
      seen: { paths: served.map(({ attributes }) => attributes["url.path"]), forwards, stderr },
    };
  }

  test("a service needs no variable and no code", async () => {
    const { collector, served, seen } = await observe(
      (url) => `${TRACING}service-name = "shop"\nendpoint = "${url}"\nprotocol = "http/json"\nheaders.x-key = "1"
        [services.shop.tracing]\ncapture-headers = { request = ["X-Tenant"] }\nignore-outgoing = ["http://127.0.0.1"]
        [services.shop.tracing.resource-attributes]\ndeployment.environment.name = "test"
        [services.stock.tracing]\ndisabled = true`,
    );
    expect(seen).toEqual({ paths: ["/orders"], forwards: false, stderr: "" });
    expect(served[0].resource).toMatchObject({ "service.name": "shop", "deployment.environment.name": "test" });
    expect(served[0].attributes["http.request.header.x-tenant"]).toEqual(["a"]);
    expect([collector.spans.length, collector.requests[0].values("x-key")]).toEqual([1, ["1"]]);
  });

  test("tracing.start reads the tables too, and its options beat them", async () => {
    const start = (options) => ({ before: `require("tracehook").tracing.start(${options});`, flags: [] });
    expect((await observe(TRACING, start(""))).seen).toMatchObject({ paths: ["/orders"], stderr: "" });
    expect((await observe(TRACING, start('{ ignoreIncoming: "/orders" }'))).seen.paths).toEqual(["/health"]);
  });

  test("a name that dotenv gives late chooses its table, though the folder has changed", async () => {
    const before = 'process.env.OTEL_SERVICE_NAME = "shop"; process.chdir("..");';
    const { seen } = await observe(TRACING.replace("[tracing]", "[services.shop.tracing]"), { before });
    expect(seen).toMatchObject({ paths: ["/orders"], stderr: "" });
  });

  test("a bad tracing key costs only itself, and a bad rule costs no setting", async () => {
    const warning = (text) => expect.stringMatching(new RegExp(`^\\[Telemetry\\] ${text}.*\n$`));
    expect((await observe(`${FORWARD}${TRACING}sampeler = 1`)).seen).toEqual({
      paths: ["/orders"],
      forwards: true,
      stderr: warning('Ignored tracehook.toml:5: tracing: unknown key "sampeler"; did you mean "sampler"'),
    });
    expect((await observe(`${TRACING}${FORWARD}destination = 1`)).seen).toEqual({
      paths: ["/orders"],
      forwards: false,
      stderr: warning("Forwarding from the file is off. tracehook.toml:5: unknown key"),
    });
    const { seen } = await observe(`${FORWARD}${TRACING}endpoint = "http://a`);
    expect(seen.paths).toEqual(["/health", "/orders"]);
    expect(seen.stderr).toContain(
      "The file's tracing settings are off. tracehook.toml:5: a string has no closing quote",
    );
  });

  test("a file that Windows saved reads the same", async () => {
    const saved = Buffer.from(`\uFEFF${(FORWARD + TRACING).replaceAll("\n", "\r\n")}`, "utf16le");
    expect((await observe(saved)).seen).toEqual({ paths: ["/orders"], forwards: true, stderr: "" });
  });
});

test("forward add and remove leave the tables byte for byte, even a bad one", async () => {
  const file = `# ours\n[tracing]  # all\nsampeler   = 'x'\n\n[services.shop.tracing]\nheaders = {a="1"}\n\n[services.stock]\ntracing.disabled = true\n`;
  const cwd = project({ "tracehook.toml": file });
  for (const verb of ["add", "remove"]) {
    for (const scope of [["--yes"], ["shop"], ["stock", "GET /a"]]) {
      expect(await command(["forward", verb, ...scope, "--request-headers", "x-a"], { cwd }).done).toMatchObject({
        code: 0,
      });
      expect(readFileSync(`${cwd}/tracehook.toml`, "utf8")).toStartWith(file);
    }
    expect(readFileSync(`${cwd}/tracehook.toml`, "utf8").match(/x-a/g)?.length).toBe(verb === "add" ? 3 : undefined);
  }
}, 30_000);

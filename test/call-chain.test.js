// Forwarding from tracehook.toml, through real services.

import { expect, test } from "bun:test";
import { request } from "node:http";
import { startCollector } from "./harness/collector.mjs";
import { isNode } from "./harness/conditions.mjs";
import { project } from "./harness/project.mjs";
import { bun, runtimes } from "./harness/runtimes.mjs";
import { listening, startTraced } from "./harness/services.mjs";
import { responseTo, until } from "./harness/sockets.mjs";

const OVERLAPPING = 1000;

const files = {
  "tracehook.toml": `[forward]
    request-headers = ["X-Request-ID"]
    response-headers = ["X-Request-ID", "X-Served-For"]
    destinations = ["127.0.0.1"]
    [services.edge.forward]
    request-headers = ["X-Tenant"]
    [services.edge.routes."post /orders/:id".forward]
    request-headers = ["X-Flags"]
    [services.middle.forward]
    request-headers = ["X-Tenant", "X-Flags"]
    [services.other.forward]
    request-headers = ["X-Other"]`,
  "edge.mjs": `const handler = async (request) => new Response(await (await fetch(process.env.NEXT + "/" + request.method)).text());
    console.log(Bun.serve({ port: 0, hostname: "127.0.0.1", idleTimeout: 60, fetch: handler }).url.origin);`,
  "middle.mjs": `import http from "node:http";
    const server = http.createServer(async (request, response) => {
      if (request.url === "/POST") response.end(await (await fetch(process.env.NEXT)).text());
      else http.get(process.env.NEXT, (answer) => answer.pipe(response));
    });
    server.listen({ port: 0, host: "127.0.0.1", backlog: 4096 }, () => console.log("http://127.0.0.1:" + server.address().port));`,
  // Answers nobody until all the requests are in flight together, and then in reverse.
  "last.mjs": `const waiting = [];
    console.log(Bun.serve({ port: 0, hostname: "127.0.0.1", idleTimeout: 60, async fetch({ headers }) {
      await new Promise((resolve) => waiting.push(resolve) === ${OVERLAPPING} && waiting.reverse().forEach((go) => go()));
      const seen = ["x-request-id", "x-tenant", "x-flags", "x-other"].map((name) => headers.get(name));
      return Response.json(seen, { headers: { "x-served-for": seen[1] } });
    } }).url.origin);`,
};

const cases = runtimes.filter(isNode).flatMap((node) => ["on", "off"].map((tracing) => [node.label, tracing, node]));

test.each(cases)(
  "Bun → %s → Bun, tracing %s: no value reaches another of 1,000 overlapping requests",
  async (_, tracing, node) => {
    const [collector, cwd, services] = [await startCollector(), project(files), []];
    try {
      for (const [runtime, name] of [
        [bun, "last"],
        [node, "middle"],
        [bun, "edge"],
      ]) {
        const settings = {
          OTEL_SERVICE_NAME: name,
          OTEL_SDK_DISABLED: String(tracing === "off"),
          OTEL_BSP_SCHEDULE_DELAY: "50",
        };
        const env = {
          ...collector.variables,
          ...settings,
          NEXT: services.at(-1)?.url,
          BUN_CONFIG_MAX_HTTP_REQUESTS: "2000",
        };
        services.push(await listening(startTraced(runtime, `${name}.mjs`, { cwd, env })));
      }
      const send = async (n) => {
        const headers = { "x-request-id": `r${n}`, "x-tenant": `t${n}`, "x-flags": `f${n}`, "x-other": "no" };
        const response = await responseTo(
          request(`${services[2].url}/orders/${n}`, { method: n % 2 ? "POST" : "GET", headers }).end(),
        );
        expect(JSON.parse(response.body)).toEqual([`r${n}`, `t${n}`, n % 2 ? `f${n}` : null, null]);
        expect(response.headers).toMatchObject({ "x-request-id": `r${n}`, "x-served-for": `t${n}` });
      };
      await Promise.all(Array.from({ length: OVERLAPPING }, (_, n) => send(n)));
      const spans = tracing === "on" ? 5 * OVERLAPPING : 0;
      await until(() => collector.spans.length === spans, "every span", 20_000);
      expect(new Set(collector.spans.map(({ traceId }) => traceId)).size).toBe(spans / 5);
    } finally {
      await Promise.all(services.map(({ stop }) => stop()));
      collector.close();
    }
  },
  90_000,
);

test.each(runtimes.map((runtime) => [runtime.label, runtime]))(
  "on %s, a broken or missing file gives one warning and the application runs",
  async (_, runtime) => {
    const cwd = project({ "tracehook.toml": '[forward]\nrequest-header = ["a"]', "app.mjs": 'console.log("ran");' });
    const warnings = {
      "": 'tracehook.toml:2: unknown key "request-header"; did you mean "request-headers"?',
      "gone.toml": "gone.toml: TRACEHOOK_CONFIG names a file that does not exist",
    };
    for (const [TRACEHOOK_CONFIG, warning] of Object.entries(warnings)) {
      const ended = await startTraced(runtime, "app.mjs", { cwd, env: { TRACEHOOK_CONFIG, OTEL_SDK_DISABLED: "true" } })
        .done;
      expect(ended).toMatchObject({
        code: 0,
        stdout: "ran\n",
        stderr: `[Telemetry] Forwarding from the file is off. ${warning}\n`,
      });
    }
  },
  30_000,
);

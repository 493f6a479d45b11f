// tracehook beside the official SDK: as its instrumentation, and as the other end of a trace.

import { describe, expect, test } from "bun:test";
import { startCollector } from "./harness/collector.mjs";
import { isBun, since } from "./harness/conditions.mjs";
import { project } from "./harness/project.mjs";
import { bun, run, runtimes, start } from "./harness/runtimes.mjs";
import { listening, startTraced } from "./harness/services.mjs";
import { until } from "./harness/sockets.mjs";

/** Calls the next URL in the query, if there is one, and answers with the baggage that it got. */
const SERVICE = `
  const relay = async (url, baggage) => {
    if (process.env.ROUTE) require("tracehook").tracing.setRoute(process.env.ROUTE);
    const [next, ...rest] = new URL(url, "http://a").searchParams.getAll("next");
    return next ? (await fetch(next + "/hop/1?" + new URLSearchParams(rest.map((each) => ["next", each])))).text() : String(baggage);
  };
  if (process.versions.bun) {
    const routes = { "/hop/:n": async (request) => new Response(await relay(request.url, request.headers.get("baggage"))) };
    console.log(Bun.serve({ port: 0, hostname: "127.0.0.1", routes }).url.origin);
  } else {
    const server = require("http").createServer(async ({ url, headers }, response) => response.end(await relay(url, headers.baggage)));
    server.listen(0, "127.0.0.1", () => console.log("http://127.0.0.1:" + server.address().port));
  }`;
const onSdk = (instrumentations) =>
  `new (require("@opentelemetry/sdk-node").NodeSDK)({ instrumentations: [${instrumentations}] }).start();${SERVICE}`;
const files = {
  "plain.cjs": SERVICE,
  "ours.cjs": onSdk('new (require("tracehook/instrumentation").TracehookInstrumentation)()'),
  "theirs.cjs": onSdk(`new (require("@opentelemetry/instrumentation-http").HttpInstrumentation)(),
    new (require("@opentelemetry/instrumentation-undici").UndiciInstrumentation)()`),
};

/** Sends one request through tracehook, the SDK's service and tracehook again. Returns the spans from the root down. */
async function chain(runtime, file, route = "") {
  const collector = await startCollector();
  const options = (name) => {
    const quiet = { OTEL_METRICS_EXPORTER: "none", OTEL_LOGS_EXPORTER: "none", OTEL_NODE_RESOURCE_DETECTORS: "env" };
    return {
      cwd: project(files),
      env: {
        ...collector.variables,
        ...quiet,
        OTEL_SERVICE_NAME: name,
        ROUTE: name === "sdk" ? route : "",
        OTEL_BSP_SCHEDULE_DELAY: "20",
      },
    };
  };
  const services = await Promise.all(
    [startTraced(bun, "plain.cjs", options("tracehook")), start(runtime.path, [file], options("sdk"))].map(listening),
  );
  try {
    const [edge, sdk] = services.map(({ url }) => url);
    const response = await fetch(`${edge}/hop/1?next=${sdk}&next=${edge}`, { headers: { baggage: "k=v" } });
    expect(await response.text()).toBe("k=v");
    await until(() => collector.spans.length >= 5, "five spans", 20_000);
    await Bun.sleep(200);
    const ordered = [];
    for (const _ of collector.spans)
      ordered.push(collector.spans.find((span) => span.parentSpanId === ordered.at(-1)?.spanId));
    expect(new Set(ordered.map(({ traceId }) => traceId)).size).toBe(1);
    return ordered.map(
      ({ resource, kind, name }) => `${resource["service.name"]} ${kind === 2 ? "serves" : "calls"} ${name}`,
    );
  } finally {
    await Promise.all(services.map(({ stop }) => stop()));
    collector.close();
  }
}

const expected = (served) => [
  "tracehook serves GET /hop/:n",
  "tracehook calls GET",
  `sdk serves ${served}`,
  "sdk calls GET",
  "tracehook serves GET /hop/:n",
];

test("tracehook/instrumentation speaks of failures as the tracer does", async () => {
  const failing = `class Declined extends Error {}
    const thrown = { class: new Declined("no"), code: Object.assign(new Error("no"), { code: "E_OWN" }), text: "no", nothing: {}, excused: new RangeError("no") };
    const fetchHandler = ({ url }) => {
      const name = url.split("/").pop();
      if (name === "own") require("@opentelemetry/api").trace.getActiveSpan().setAttribute("error.type", "own").setStatus({ code: 2, message: "own" });
      if (name in thrown) throw thrown[name];
      return name === "slow" ? Bun.sleep(200).then(() => new Response("late")) : new Response("no", { status: 503 });
    };
    const server = Bun.serve({ port: 0, hostname: "127.0.0.1", fetch: fetchHandler, error: (error) => new Response("no", { status: error === thrown.excused ? 404 : 500 }) });
    for (const name of [...Object.keys(thrown), "status", "own"]) await fetch(server.url + name);
    await fetch(server.url + "slow", { signal: AbortSignal.timeout(50) }).catch(() => {});
    await Bun.sleep(20);
    await server.stop(true);
    await fetch(server.url + "refused").catch(() => {});`;
  const sdk = `const sdk = new (require("@opentelemetry/sdk-node").NodeSDK)({
    instrumentations: [new (require("tracehook/instrumentation").TracehookInstrumentation)()],
    autoDetectResources: false, metricReaders: [], logRecordProcessors: [],
  }); sdk.start();`;
  const [ours, theirs] = await Promise.all(
    [`require("tracehook/register"); ${failing}`, `${sdk} ${failing} await sdk.shutdown();`].map(async (script) => {
      const { spans, variables, close } = await startCollector();
      await run(bun.path, ["app.js"], { cwd: project({ "app.js": script }), env: variables }).finally(close);
      const outcomes = spans.map(({ kind, attributes, status, events }) => {
        const exceptions = events.map(
          (event) => `${event.attributes["exception.type"]}/${event.attributes["exception.message"]}`,
        );
        const name = (attributes["url.path"] ?? attributes["url.full"]).split("/").pop();
        return `${kind} ${name}: ${status.code ?? 0} ${status.message ?? ""} ${attributes["error.type"]} [${exceptions}]`;
      });
      return outcomes.sort();
    }),
  );
  expect(theirs).toEqual(ours);
  expect(ours).toHaveLength(17);
  expect(ours).toContain("2 class: 2  Declined [Declined/no]");
  expect(ours).toContain("2 excused: 0  undefined [RangeError/no]");
}, 60_000);

test.each([
  ["undefined", "token=REDACTED&ticket=2"],
  ['["ticket"]', "token=1&ticket=REDACTED"],
])(
  "tracehook/instrumentation with redactedQueryKeys %s exports no secret of a query",
  async (keys, query) => {
    const script = `const { InMemorySpanExporter, SimpleSpanProcessor } = require("@opentelemetry/sdk-trace");
    const exporter = new InMemorySpanExporter();
    new (require("@opentelemetry/sdk-node").NodeSDK)({
      instrumentations: [new (require("tracehook/instrumentation").TracehookInstrumentation)({ redactedQueryKeys: ${keys} })],
      spanProcessors: [new SimpleSpanProcessor({ exporter })],
      autoDetectResources: false, metricReaders: [], logRecordProcessors: [],
    }).start();
    const server = Bun.serve({ port: 0, hostname: "127.0.0.1", fetch({ url }) { throw new Error(url); }, error: () => new Response("no") });
    await fetch(server.url + "?token=1&ticket=2");
    await server.stop();
    const [served, called] = exporter.getFinishedSpans();
    for (const text of [served.attributes["url.query"], served.events[0].attributes["exception.message"], called.attributes["url.full"]])
      console.log(text.split("?").pop());`;
    expect((await run(bun.path, ["app.js"], { cwd: project({ "app.js": script }) })).stdout).toBe(
      `${query}\n`.repeat(3),
    );
  },
  60_000,
);

// The current SDK needs Node 22.15.
describe.each(runtimes.filter((each) => isBun(each) || since("node", "22.15")(each)).map((each) => [each.label, each]))(
  "on %s",
  (_, runtime) => {
    test("tracehook/instrumentation gives NodeSDK server and client spans, and none for its exports", async () => {
      expect(await chain(runtime, "ours.cjs")).toEqual(expected(isBun(runtime) ? "GET /hop/:n" : "GET"));
    }, 60_000);

    test("beside the preload, baggage that the application deletes through the SDK stays deleted", async () => {
      const script = `const { context, propagation } = require("@opentelemetry/api");
        new (require("@opentelemetry/sdk-node").NodeSDK)({
          instrumentations: [new (require("@opentelemetry/instrumentation-http").HttpInstrumentation)()],
          spanProcessors: [{ onStart() {}, onEnd() {} }], autoDetectResources: false, metricReaders: [], logRecordProcessors: [],
        }).start();
        const server = require("node:http").createServer(async ({ url, headers }, response) => {
          if (url !== "/") return response.end(void console.log(url, String(headers.baggage)));
          await fetch(origin + "/kept");
          await context.with(propagation.deleteBaggage(context.active()), () => fetch(origin + "/deleted"));
          process.exit();
        });
        let origin;
        server.listen(0, "127.0.0.1", () => fetch(origin = "http://127.0.0.1:" + server.address().port, { headers: { baggage: "user=a" } }));`;
      const options = {
        cwd: project({ "app.cjs": script }),
        env: { OTEL_TRACES_EXPORTER: "none", OTEL_METRICS_EXPORTER: "none" },
      };
      expect((await startTraced(runtime, "app.cjs", options).done).stdout).toBe("/kept user=a\n/deleted undefined\n");
    }, 60_000);

    test("tracing.setRoute names the SDK's span", async () => {
      expect(await chain(runtime, "ours.cjs", "/named")).toEqual(expected("GET /named"));
    }, 60_000);

    if (!isBun(runtime)) {
      test("one trace crosses into a service on the official instrumentations, and back", async () => {
        expect(await chain(runtime, "theirs.cjs")).toEqual(expected("GET"));
      }, 60_000);
    }
  },
);

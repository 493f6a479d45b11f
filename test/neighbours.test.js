// Sentry and the official SDK in one process with `tracehook/register`. Each service runs without tracehook, after it and
// before it. What the neighbour sends must be the same each time, and tracehook's spans whole and single.

import { describe, expect, test } from "bun:test";
import { loopbackServers } from "./harness/collecting.mjs";
import { answer } from "./harness/collector.mjs";
import { isBun, isNode, since } from "./harness/conditions.mjs";
import { lineages } from "./harness/lineages.mjs";
import { neighbourProject, project } from "./harness/project.mjs";
import { runtimes, start } from "./harness/runtimes.mjs";
import { listening } from "./harness/services.mjs";
import { exchange } from "./harness/sockets.mjs";

const { collect, serveRaw } = loopbackServers();

const USERS = ["first", "second", "none"];
const INBOUND = ["baggage: tenant=a,sentry-release=upstream"];

/** Three requests overlap. Each makes a span of its own and two calls, and hands its name to the neighbour. */
const SERVICE = `
  let arrived = 0, together;
  const all = new Promise((resolve) => { together = resolve; });
  async function handle(user) {
    if (user === "quit") return globalThis.neighbour.stop().then(() => process.exit());
    globalThis.neighbour.enter(user);
    if (++arrived === 3) together();
    await all;
    await globalThis.earlyTracer.startActiveSpan("work", async (span) => {
      await (await fetch(process.env.UPSTREAM + "/fetch/" + user)).text();
      span.end();
    });
    await new Promise((resolve) => http.get(process.env.UPSTREAM + "/get/" + user, (response) => response.resume().on("end", resolve)));
    globalThis.neighbour.leave(user);
  }
  if (process.env.SERVER === "Bun.serve") {
    const fetch = (request) => handle(request.url.split("/").pop()).then(() => new Response("ok"));
    console.log(Bun.serve({ port: 0, hostname: "127.0.0.1", fetch }).url.origin);
  } else {
    const server = http.createServer((request, response) => handle(request.url.slice(1)).then(() => response.end("ok")));
    server.listen(0, "127.0.0.1", () => console.log("http://127.0.0.1:" + server.address().port));
  }`;

function files(format, imports, setUp) {
  const load = (names) =>
    Object.entries(names)
      .map(([name, id]) =>
        format === "mjs" ? `import * as ${name} from "${id}";` : `const ${name} = require("${id}");`,
      )
      .join("\n");
  return {
    [`neighbour.${format}`]: `${load({ api: "@opentelemetry/api", ...imports })}
      globalThis.earlyTracer = api.trace.getTracer("app"); ${setUp}`,
    [`app.${format}`]: `${load({ http: "node:http" })} ${SERVICE}`,
  };
}

const sentry = (id, options = "") => ({
  imports: { Sentry: id },
  setUp: `Sentry.init({ dsn: process.env.BACKEND.replace("//", "//key@") + "/1", tracesSampleRate: 1, release: "own", ${options} });
    globalThis.neighbour = {
      enter: (user) => user !== "none" && Sentry.setUser({ id: user }),
      leave: (user) => Sentry.captureMessage(user),
      stop: () => new Promise((resolve) => setTimeout(resolve, 20)).then(() => Sentry.flush(5000)),
    };`,
  read: readEnvelopes,
  check: ({ sent }) =>
    expect(sent.filter((line) => line.startsWith("event"))).toEqual([
      "event first by first",
      "event none by undefined",
      "event second by second",
    ]),
});

function readEnvelopes({ requests }) {
  const items = requests.flatMap(({ bytes }) => String(bytes).split("\n").filter(Boolean).map(JSON.parse));
  return items.flatMap((item) => {
    if (item.message) return `event ${item.message} by ${item.user?.id}`;
    if (item.transaction) return `${item.transaction}: ${item.spans.map((span) => span.description).sort()}`;
    return item.items?.map((span) => `span ${span.name} ${span.is_segment}`) ?? [];
  });
}

const NEIGHBOURS = {
  "Sentry 8": { ...sentry("sentry8"), condition: isNode },
  "Sentry 10": { ...sentry("sentry10", "propagateTraceparent: true"), condition: isNode },
  "Sentry 11": {
    ...sentry("sentry11", "propagateTraceparent: true"),
    condition: (runtime) => isNode(runtime) || since("bun", "1.5")(runtime),
  },
  "Sentry 11 as the tracer provider": { ...sentry("sentry11", "enableOpenTelemetrySetup: true"), condition: isNode },
  "Sentry 11 for Bun": { ...sentry("@sentry/bun"), condition: isBun, server: "Bun.serve" },
  NodeSDK: {
    make: project,
    condition: (runtime) => isBun(runtime) || since("node", "22.15")(runtime),
    imports: {
      sdk: "@opentelemetry/sdk-node",
      otlp: "@opentelemetry/exporter-trace-otlp-http",
      forHttp: "@opentelemetry/instrumentation-http",
      forUndici: "@opentelemetry/instrumentation-undici",
    },
    setUp: `const started = new sdk.NodeSDK({
        traceExporter: new otlp.OTLPTraceExporter({ url: process.env.BACKEND + "/v1/traces" }),
        instrumentations: [new forHttp.HttpInstrumentation(), new forUndici.UndiciInstrumentation()],
        autoDetectResources: false, metricReaders: [], logRecordProcessors: [],
      });
      started.start();
      // Bun has no way to load a module that the SDK's hook does not see, so there tracehook's loading it would count.
      if (process.versions.bun) process.getBuiltinModule("node:http");
      globalThis.neighbour = { enter: (user) => api.trace.getActiveSpan()?.updateName(user), leave() {}, stop: () => started.shutdown() };`,
    read: ({ spans }) => lineages(spans),
    check: ({ sent }) => expect(sent.filter((line) => line.endsWith("work"))).toHaveLength(3),
  },
};

/** A call's trace headers, with each id replaced by whose it is. */
function describeCall({ firstLine, values }, ourSpans, { spans }, isSentry) {
  const [traceparents, sentryTrace] = [values("traceparent"), values("sentry-trace")];
  const owner = (header) => {
    const [, traceId, spanId] = header.split("-");
    if (ourSpans.some((span) => span.spanId === spanId)) return "tracehook's";
    return sentryTrace[0]?.startsWith(traceId) || spans.some((span) => span.spanId === spanId) ? "its own" : header;
  };
  expect(traceparents.length).toBeLessThan(2);
  const members = values("baggage").flatMap((header) => header.split(","));
  const own = members
    .filter((member) => isSentry && member.startsWith("sentry-"))
    .map((member) => member.replace(/(_id|_rand)=.*/, ""));
  const theirs = traceparents.map(owner).filter((whose) => whose !== "tracehook's");
  return `${firstLine}: traceparent [${theirs}], ${sentryTrace.length} sentry-trace, baggage [${own.sort()}]`;
}

async function observe(runtime, { imports, setUp, read, server, make = neighbourProject }, format, order) {
  const [ours, upstream] = [await collect(), await serveRaw()];
  const backend = await collect(({ firstLine }) => (firstLine.includes("/envelope/") ? answer() : undefined));
  const flag = isBun(runtime) ? "--preload" : format === "mjs" ? "--import" : "--require";
  const preloads = order.flatMap((name) => [
    flag,
    name === "tracehook" ? "tracehook/register" : `./neighbour.${format}`,
  ]);
  const service = await listening(
    start(runtime.path, [...preloads, `app.${format}`], {
      cwd: make(files(format, imports, setUp)),
      env: { ...ours.variables, UPSTREAM: upstream.url, BACKEND: backend.url, SERVER: server, NODE_NO_WARNINGS: "1" },
    }),
  );
  const { port } = new URL(service.url);
  await Promise.all(USERS.map((user) => exchange(Number(port), `/${user}`, { lines: INBOUND })));
  await exchange(Number(port), "/quit");
  const { code, stderr } = await service.done;
  const portless = (line) => line.replaceAll(/:\d+/g, "");
  return {
    neighbour: {
      code,
      sent: read(backend).map(portless).sort(),
      calls: upstream.requests.map((request) => describeCall(request, ours.spans, backend, "Sentry" in imports)).sort(),
      uploadHeaders: backend.requests.flatMap(({ values }) => values("traceparent")),
    },
    spans: lineages(ours.spans),
    warnings: stderr.match(/^\[Telemetry\].*/gm) ?? [],
  };
}

describe.each(runtimes.map((runtime) => [runtime.label, runtime]))("on %s", (_, runtime) => {
  const cases = Object.entries(NEIGHBOURS).filter(([, { condition }]) => condition(runtime));
  test.each(cases.flatMap(([name, neighbour]) => ["cjs", "mjs"].map((format) => [name, format, neighbour])))(
    "%s, in a .%s file, sends what it sends without tracehook",
    async (_, format, neighbour) => {
      const orders = [["neighbour"], ["tracehook", "neighbour"], ["neighbour", "tracehook"]];
      const [bare, ...others] = await Promise.all(orders.map((order) => observe(runtime, neighbour, format, order)));
      neighbour.check(bare.neighbour);
      expect(bare.neighbour.calls).toHaveLength(6);
      for (const [index, { neighbour: seen, spans, warnings }] of others.entries()) {
        const order = orders[index + 1];
        expect({ order, ...seen }).toEqual({ order, ...bare.neighbour });
        // The application's own span is ours only where it is not the neighbour's.
        const isOurs = !seen.sent.some((line) => line.includes("work"));
        const each = isOurs ? ["serves GET > work", "serves GET > work > calls GET"] : ["serves GET > calls GET"];
        const expected = USERS.flatMap(() => ["serves GET", "serves GET > calls GET", ...each]).sort();
        expect({ order, spans }).toEqual({ order, spans: expected });
        expect(warnings.filter((line) => !line.includes("Another OpenTelemetry tracer provider"))).toEqual([]);
        expect(warnings.length).toBeLessThan(2);
      }
    },
    120_000,
  );
});

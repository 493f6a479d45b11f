// What is measured side by side. `over` names a variant's baseline, and `spans` how many spans and log records a request should give.

import { root } from "../scripts/tools.mjs";

export const ROUTE_RULES = [1, 10_000].map((count) => ({ count, file: `${root}.cache/route-rules-${count}.toml` }));

/** The official SDK sees nothing of a plain `Bun.serve`, and both sides must run the same application. */
const APPS = { node: "node-http", bun: "hono" };
const SPANS = { hello: 1, call: 2, json: 3, spans: 50 };
const FORWARDED = [
  "x-request-id: 7f3c9d2e-41b8-4c55-9a0e-6d1f2b8c7a10",
  "x-tenant: acme",
  "x-feature-flags: checkout-v2,dark",
];
const QUICK_EXPORT = { OTEL_BSP_SCHEDULE_DELAY: "100" };

function variantsOf(runtime, workload) {
  const [app, spans] = [APPS[runtime], SPANS[workload]];
  const ours = (name, setup, more) => ({ name, setup, app, over: "bare", ...more });
  const peer = (name, over, more) => ({ name, over, spans, isPeer: true, ...more });
  const framework = { FRAMEWORK_TRACING: "1" };
  return {
    bare: [{ name: "bare", app }],
    hooks: [ours("idle", "idle"), ours("one instrument", "instrument")],
    tracer: [ours("tracer", "tracer", { spans })],
    settings: [
      ours("tracer with metrics", "tracer", { spans, env: { OTEL_METRICS_EXPORTER: "otlp" } }),
      // The requests all have one trace id, so the sampler needs them to come without it.
      ours("tracer at 1%", "tracer", {
        isRoot: true,
        env: { OTEL_TRACES_SAMPLER: "traceidratio", OTEL_TRACES_SAMPLER_ARG: "0.01" },
      }),
    ],
    floor: [ours("floor", `${runtime}-floor`)],
    forwarding: [
      { name: "bare, 3 more headers", app, headers: FORWARDED },
      ours("forwarding 3 headers", "forwarding", { over: "bare, 3 more headers", headers: FORWARDED }),
    ],
    sdk: [peer("official SDK", "bare", { app, setup: "sdk", env: framework })],
    directFetch:
      runtime === "bun"
        ? [
            ours("tracer, bun-fetch off", "tracer", {
              spans,
              env: { OTEL_NODE_DISABLED_INSTRUMENTATIONS: "bun-fetch" },
            }),
          ]
        : [],
    elysia:
      runtime === "bun"
        ? [
            { name: "Elysia", app: "elysia" },
            ours("tracer on Elysia", "tracer", { app: "elysia", over: "Elysia", spans }),
            // It has a span for the request and one for the handler. Its older copy of the API misses manual spans.
            peer("Elysia's plugin", "Elysia", { app: "elysia", spans: 2, env: { ...framework, ...QUICK_EXPORT } }),
          ]
        : [],
    connections: [320, 3200].flatMap((connections) => [
      { name: `bare, ${connections} connections`, app, connections },
      ours(`tracer, ${connections} connections`, "tracer", {
        over: `bare, ${connections} connections`,
        spans,
        connections,
      }),
    ]),
    rules: ROUTE_RULES.map(({ count, file }) =>
      ours(`tracer, route rules: ${count}`, "tracer", {
        spans,
        env: { TRACEHOOK_CONFIG: file, OTEL_SERVICE_NAME: "bench" },
      }),
    ),
    instruments: [1, 5, 10].map((count) =>
      ours(`instruments: ${count}`, "instrument", { env: { INSTRUMENTS: String(count) } }),
    ),
  };
}

const PLANS = {
  hello: ["hello", "bare", "hooks", "tracer", "settings", "floor", "sdk", "elysia"],
  call: ["call", "bare", "hooks", "tracer", "directFetch", "forwarding", "floor", "sdk"],
  json: ["json", "bare", "hooks", "tracer", "sdk"],
  spans: ["spans", "bare", "tracer", "sdk"],
  scale: ["hello", "bare", "tracer", "connections", "rules", "instruments"],
};

/**
 * The requests that warm each server up, and each one's seconds of the core in a round. A JIT counts calls, not time. The
 * groups with small differences to find get longer rounds and more starts.
 */
const EFFORT = {
  hello: { warmUp: 150_000, round: 2, starts: 3 },
  call: { warmUp: 30_000, round: 2, starts: 3 },
  json: { warmUp: 50_000, round: 1, starts: 2 },
  spans: { warmUp: 10_000, round: 1, starts: 2 },
  scale: { warmUp: 100_000, round: 1, starts: 2 },
};

/** Here a "request" is one call to a database. */
function databaseGroup(runtime, workload, server, hasPeer) {
  const traced = { app: "calls", over: "bare", spans: 1.01 };
  const sdk = { ...traced, name: "official SDK", setup: "sdk", isPeer: true };
  const floor = { name: "floor", app: "calls", over: "bare", setup: "floor" };
  const variants = [
    { name: "bare", app: "calls" },
    { ...traced, name: "tracer", setup: "tracer" },
    ...(hasPeer ? [sdk, floor] : []),
  ];
  return {
    id: `${runtime}-${workload}`,
    runtime,
    workload,
    servers: server && [server],
    warmUp: 150_000,
    round: 2,
    starts: 3,
    variants,
  };
}

export const databaseGroups = [
  ...Object.keys(APPS).flatMap((runtime) => [
    databaseGroup(runtime, "pg", "postgresql", true),
    databaseGroup(runtime, "ioredis", "redis", true),
  ]),
  databaseGroup("bun", "sql", "postgresql", false),
  databaseGroup("bun", "sqlite", undefined, false),
];

/** Here it is one call to a meter's instrument or to a logger. */
export const signalGroups = Object.keys(APPS).flatMap((runtime) =>
  ["counter", "histogram", "log"].map((workload) => {
    const exported = { app: "signals", over: "bare", spans: workload === "log" ? 1 : undefined };
    const variants = [
      { name: "bare", app: "signals" },
      { ...exported, name: "tracer", setup: "tracer" },
      { ...exported, name: "official SDK", setup: "sdk", isPeer: true },
    ];
    const env = { [workload === "log" ? "OTEL_LOGS_EXPORTER" : "OTEL_METRICS_EXPORTER"]: "otlp" };
    return { id: `${runtime}-${workload}`, runtime, workload, env, warmUp: 150_000, round: 1, starts: 2, variants };
  }),
);

export const serviceGroups = Object.keys(APPS).map((runtime) => {
  const bare = { name: "bare", app: "service", path: "/orders/7", connections: 8 };
  const exported = { ...bare, over: "bare", spans: 6 + 2 };
  return {
    id: `${runtime}-service`,
    runtime,
    workload: "service",
    servers: ["postgresql", "redis"],
    env: { OTEL_METRICS_EXPORTER: "otlp", OTEL_LOGS_EXPORTER: "otlp" },
    warmUp: 15_000,
    round: 2,
    starts: 3,
    variants: [
      bare,
      { ...exported, name: "tracer", setup: "tracer" },
      { ...bare, name: "floor", setup: `${runtime}-floor`, over: "bare" },
      { ...exported, name: "official SDK", setup: "sdk", isPeer: true, env: { FRAMEWORK_TRACING: "1" } },
    ],
  };
});

export const groups = Object.keys(APPS).flatMap((runtime) =>
  Object.entries(PLANS).map(([name, [workload, ...parts]]) => {
    const all = variantsOf(runtime, workload);
    const variants = parts.flatMap((part) => all[part]);
    return { id: `${runtime}-${name}`, runtime, workload, ...EFFORT[name], variants };
  }),
);

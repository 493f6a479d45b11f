// A service as users have them: Hono on Bun, and Express on Node. A request makes three queries, one Redis command and one
// call, adds to a counter and logs twice.

import { createRequire } from "node:module";
import { announce, counters } from "./control.mjs";

const { UPSTREAM, POSTGRESQL_PORT, REDIS_PORT, FRAMEWORK_TRACING } = process.env;
// By `require`, which the official SDK instruments without a loader hook.
const load = createRequire(import.meta.url);
const { logs, metrics } = load("@opentelemetry/api");

// As many connections as wrk has, so that no request waits for one.
const pool = new (load("pg").Pool)({
  connectionString: `postgres://shop@127.0.0.1:${POSTGRESQL_PORT}/postgres`,
  max: 8,
  idleTimeoutMillis: 0,
});
const redis = new (load("ioredis"))(Number(REDIS_PORT), "127.0.0.1");
const [orders, logger] = [metrics.getMeter("shop").createCounter("orders.shown"), logs.getLogger("shop")];

async function showOrder(id) {
  logger.emit({ severityNumber: 9, body: "Showing an order", attributes: { "order.id": id } });
  const session = await redis.get(`session:${id}`);
  const [order] = (await pool.query("SELECT $1::int AS id, 'paid' AS state", [id])).rows;
  const [customer] = (await pool.query("SELECT $1::int AS id, 'Ann' AS name", [id])).rows;
  const { rows: lines } = await pool.query("SELECT n AS id, 3.5 AS price FROM generate_series(1, $1::int) n", [3]);
  const delivery = await (await fetch(UPSTREAM)).text();
  orders.add(1, { "order.state": order.state });
  logger.emit({ severityNumber: 9, body: "Order shown", attributes: { "order.id": id, "order.lines": lines.length } });
  counters.requests++;
  return { session, order, customer, lines, delivery };
}

if (process.versions.bun) {
  const app = new (await import("hono")).Hono();
  if (FRAMEWORK_TRACING) app.use((await import("@hono/otel")).httpInstrumentationMiddleware());
  app.get("/orders/:id", async (c) => c.json(await showOrder(c.req.param("id"))));
  announce(Bun.serve({ port: 0, hostname: "127.0.0.1", fetch: app.fetch }).port);
} else {
  const app = load("express")().get("/orders/:id", async ({ params }, response) =>
    response.json(await showOrder(params.id)),
  );
  const server = app.listen(0, "127.0.0.1", () => announce(server.address().port));
}

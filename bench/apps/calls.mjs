// Calls to a database, with no server around them. 32 callers each make a hundred under one span, again and again.

import { createRequire } from "node:module";
import { announce, counters } from "./control.mjs";

const { WORKLOAD, POSTGRESQL_PORT, REDIS_PORT } = process.env;
const POSTGRES = `postgres://shop@127.0.0.1:${POSTGRESQL_PORT}/postgres`;
// By `require`, which the official SDK instruments without a loader hook.
const load = createRequire(import.meta.url);

const clients = {
  pg() {
    const pool = new (load("pg").Pool)({ connectionString: POSTGRES });
    return (n) => pool.query("SELECT $1::int AS id, 'tea' AS name, 3.5 AS price", [n]);
  },
  ioredis() {
    const redis = new (load("ioredis"))(Number(REDIS_PORT), "127.0.0.1");
    return (n) => redis.get(`product:${n}`);
  },
  sql() {
    const sql = new Bun.SQL(POSTGRES);
    return (n) => sql`SELECT ${n}::int AS id, 'tea' AS name, 3.5 AS price`;
  },
  sqlite() {
    const db = new (load("bun:sqlite").Database)(":memory:");
    db.run("CREATE TABLE product (id INTEGER PRIMARY KEY, name TEXT)");
    for (let n = 0; n < 100; n++) db.run("INSERT INTO product VALUES (?, ?)", [n, `product ${n}`]);
    return (n) => db.query("SELECT id, name FROM product WHERE id = ?").get(n);
  },
};

const [call, tracer] = [clients[WORKLOAD](), load("@opentelemetry/api").trace.getTracer("bench")];

async function hundredCalls(span) {
  for (let n = 0; n < 100; n++) await call(n);
  counters.requests += 100;
  span.end();
  await new Promise(setImmediate);
}

async function keepCalling(until) {
  while (performance.now() < until) await tracer.startActiveSpan("job", hundredCalls);
}

announce(undefined, (seconds) => {
  const until = performance.now() + 1000 * seconds;
  return Promise.all(Array.from({ length: 32 }, () => keepCalling(until)));
});

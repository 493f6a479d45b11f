// What a request does, whichever server receives it. `respond` returns the body, or a promise of it.

import { createRequire } from "node:module";
import process from "node:process";
import { counters } from "./control.mjs";

const { WORKLOAD, UPSTREAM, DATABASE_PORT } = process.env;
const POSTGRES = `postgres://shop@127.0.0.1:${DATABASE_PORT}/postgres`;
// By `require`, which the official SDK instruments without a loader hook.
const load = createRequire(import.meta.url);

const tenTimes = (call) => async () => {
  for (let n = 0; n < 10; n++) await call(n);
  return "done";
};

const ATTRIBUTES = {
  "db.system.name": "postgresql",
  "db.namespace": "shop",
  "db.operation.name": "SELECT",
  "db.collection.name": "products",
  "db.query.text": "SELECT id, name, price FROM products WHERE category = $1",
  "server.address": "db.internal.test",
  "server.port": 5432,
  "db.response.returned_rows": 20,
  "app.cache.hit": false,
  "app.load": 0.25,
};

const getTracer = async () => (await import("@opentelemetry/api")).trace.getTracer("bench");

const workloads = {
  hello: () => () => "Hello, world!",
  call: () => async () => (await fetch(UPSTREAM)).text(),

  async json() {
    const tracer = await getTracer();
    const inSpan = (name, attributes, work) =>
      tracer.startActiveSpan(name, { attributes }, async (span) => {
        const result = await work();
        span.end();
        return result;
      });
    const list = () => Array.from({ length: 20 }, (_, id) => ({ id, name: `product ${id}`, price: id * 1.5 }));
    return async () => {
      const products = await inSpan("load", ATTRIBUTES, list);
      return inSpan("render", { "app.products": products.length }, () => JSON.stringify({ products }));
    };
  },

  /** So many manual spans that the request around them hardly counts. */
  async spans() {
    const tracer = await getTracer();
    return () => {
      for (let n = 0; n < 49; n++) tracer.startSpan("query", { attributes: ATTRIBUTES }).end();
      return "done";
    };
  },

  pg() {
    const pool = new (load("pg").Pool)({ connectionString: POSTGRES });
    return tenTimes((n) => pool.query("SELECT oid, amname FROM pg_am WHERE amtype = 'i' AND oid > $1 LIMIT 2", [n]));
  },

  ioredis() {
    const redis = new (load("ioredis"))(Number(DATABASE_PORT), "127.0.0.1");
    return tenTimes((n) => redis.get(`product:${n}`));
  },

  sql() {
    const sql = new Bun.SQL(POSTGRES);
    return tenTimes((n) => sql`SELECT oid, amname FROM pg_am WHERE amtype = 'i' AND oid > ${n} LIMIT 2`);
  },

  sqlite() {
    const db = new (load("bun:sqlite").Database)(":memory:");
    db.run("CREATE TABLE product (id INTEGER PRIMARY KEY, name TEXT)");
    for (let n = 0; n < 10; n++) db.run("INSERT INTO product VALUES (?, ?)", [n, `product ${n}`]);
    return tenTimes((n) => db.query("SELECT id, name FROM product WHERE id = ?").get(n));
  },
};

const work = await workloads[WORKLOAD]();

export function respond() {
  counters.requests++;
  return work();
}

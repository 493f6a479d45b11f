// What a request does, whichever server receives it. `respond` returns the body, or a promise of it.

import process from "node:process";
import { counters } from "./control.mjs";

const { WORKLOAD, UPSTREAM } = process.env;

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
    const load = () => Array.from({ length: 20 }, (_, id) => ({ id, name: `product ${id}`, price: id * 1.5 }));
    return async () => {
      const products = await inSpan("load", ATTRIBUTES, load);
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
};

const work = await workloads[WORKLOAD]();

export function respond() {
  counters.requests++;
  return work();
}

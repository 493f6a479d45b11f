// One framework mounted in another.

const { failLater, serve, works, fails, UNMATCHED } = require("./faults.cjs");

exports.start = (express, Koa, Router, { Hono }, { getRequestListener }) => {
  const koa = new Koa().use(new Router().get("/items/:id", failLater).routes());
  koa.silent = true;
  const hono = new Hono().get("/items/:id", (c) => c.text("ok"));
  const listener = getRequestListener(hono.fetch, { overrideGlobalObjects: false });
  return serve(express().use("/koa/:shop", koa.callback()).use("/hono", express.Router().use("/:shop", listener)));
};

exports.cases = {
  "/koa/a/items/7": fails("/koa/:shop/items/:id"),
  "/hono/a/items/7": works("/hono/:shop/items/:id"),
  "/hono/a/nowhere": UNMATCHED,
};

// Koa, with nested routers and mounted applications.

const { fail, failLater, serve, answers, works, fails, UNMATCHED } = require("./faults.cjs");

exports.start = (Koa, Router, mount) => {
  const ok = (context) => {
    context.body = "ok";
  };
  const items = new Router().get("/", ok).get("/:id", ok).get("/:id/fail", failLater);
  const guarded = new Router({ prefix: "/admin" }).use((context) => context.throw(401, "who?")).get("/logs/:day", ok);
  const router = new Router()
    .use("/orgs/:org/items", items.routes())
    .get("/users/:id", ok)
    .get("/users/me", ok)
    .get("/handled/:id", fail);
  const shop = new Koa().use(mount("/v2", new Koa().use(new Router().get("/:id", ok).routes())));
  const app = new Koa({ env: "test" })
    .use(async (context, next) => {
      if (!context.path.startsWith("/handled")) return next();
      await next().catch((error) => {
        context.status = 503;
        context.app.emit("error", error, context);
      });
    })
    .use(mount("/shop", shop))
    .use(guarded.routes())
    .use(router.routes())
    .use(router.allowedMethods());
  app.silent = true;
  return serve(app.callback());
};

exports.cases = {
  "/users/me": works("/users/:id"),
  "/orgs/a/items": works("/orgs/:org/items"),
  "/orgs/a/items/7/fail": fails("/orgs/:org/items/:id/fail"),
  "/handled/7": fails("/handled/:id", 503),
  "/admin/logs/1": answers(401, "/admin/logs/:day", "who?"),
  "/shop/v2/7": works("/shop/v2/:id"),
  "POST /users/7": answers(405),
  "/nowhere": UNMATCHED,
};

// Hono, on `Bun.serve` or on its server for Node.

const { fail, failLater, serve, answers, works, fails, UNMATCHED } = require("./faults.cjs");

exports.start = ({ Hono }, { HTTPException }, { getRequestListener } = {}, makeRouter = undefined) => {
  const ok = (c) => c.text("ok");
  const create = () => new Hono(makeRouter && { router: makeRouter() });
  const items = create().get("/", ok).get("/:id/fail", failLater);
  const careful = create()
    .get("/:id", fail)
    .onError((_, c) => c.text("sorry", 502));
  const mounted = create().get("/v/:version/:id", ok);
  const inner = create()
    .get("/inner/:id", fail)
    .onError((_, c) => c.text("sorry", 500));
  const strip = (c) => new Request(c.req.url.replace(/\/mounted\/\w+/, ""), c.req.raw);
  const app = create()
    .use("/admin/*", async (c, next) => (c.req.query("key") ? next() : c.text("who?", 401)))
    .use("/orgs/*", async (_, next) => await next())
    .use("/broken/*", async (_c, _next) => fail())
    .get("/users/:id", ok)
    .all("/any/:id", ok)
    .get("/sync", fail)
    .get("/async", failLater)
    .get("/admin/logs/:day", ok)
    .get("/first/:id", (_, next) => next())
    .get("/first/:second", ok)
    .get("/refuses", () => Promise.reject(new HTTPException(403, { message: "not yours" })))
    .get("/moves", () => Promise.reject(new HTTPException(302)))
    .get("/asks", async (c) => c.text(String((await inner.request("/inner/7")).status)))
    .post("/json", async (c) => c.json(await c.req.json()))
    .route("/orgs/:org/items", items)
    .route("/careful", careful)
    .all("/mounted/:shop/*", (c) => mounted.fetch(strip(c)))
    .onError((error, c) => error.getResponse?.() ?? c.text("sorry", 500));
  if (getRequestListener) return serve(getRequestListener(app.fetch, { overrideGlobalObjects: false }));
  return Bun.serve({ port: 0, hostname: "127.0.0.1", fetch: app.fetch }).port;
};

exports.cases = {
  "/users/7": works("/users/:id"),
  "HEAD /users/7": works("/users/:id"),
  "POST /any/7": works("/any/:id"),
  "/sync": fails("/sync"),
  "/async": fails("/async"),
  "/admin/logs/1?key=1": works("/admin/logs/:day"),
  "/admin/logs/1": answers(401, "/admin/logs/:day"),
  "/admin/nowhere": answers(401),
  "/first/7": works("/first/:second"),
  "/refuses": answers(403, "/refuses", "not yours"),
  "/moves": answers(302, "/moves"),
  "/asks": works("/asks"),
  "POST /json": answers(500, "/json", "The text is not valid JSON", "SyntaxError"),
  "/orgs/a/items": works("/orgs/:org/items"),
  "/orgs/a/items/7/fail": fails("/orgs/:org/items/:id/fail"),
  "/orgs/nowhere": UNMATCHED,
  "/broken/7": fails(undefined),
  "/careful/7": fails("/careful/:id", 502),
  "/mounted/a/v/1/7": works("/mounted/:shop/v/:version/:id"),
  "/nowhere": UNMATCHED,
};

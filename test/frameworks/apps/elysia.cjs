// Elysia, served in each of its ways.

const { fail, failLater, answers, works, fails, UNMATCHED } = require("./faults.cjs");

exports.start = async ({ Elysia, status, t }, way, adapter) => {
  const ok = () => "ok";
  const create = (more) => new Elysia({ aot: way !== "uncompiled", precompile: way === "precompiled", ...more });
  const items = create({ prefix: "/items" }).get("/", ok).get("/:id/fail", failLater);
  const app = create({ nativeStaticResponse: false, ...(adapter && { adapter: adapter.node() }) })
    .get("/health", "ok")
    .get("/users/:id", ok)
    .get("/maybe/:id?", ok)
    .all("/any/:id", ok)
    .get("/files/*", ok)
    .get("/sync", fail)
    .get("/refuses", () => {
      // Uncompiled, Elysia answers a thrown status with a 500.
      if (way === "uncompiled") return status(403, "not yours");
      throw status(403, "not yours");
    })
    .post("/checked", ok, { body: t.Object({ age: t.Number() }), parse: () => ({ password: "hunter2" }) })
    .group("/orgs/:org", (group) => group.use(items))
    .mount("/mounted", create().get("/v/:id", ok).get("/fail", fail))
    .onError(({ path }) => (path.startsWith("/handled") ? new Response("sorry", { status: 502 }) : undefined))
    .get("/handled/:id", fail);
  const where = { port: 0, hostname: "127.0.0.1" };
  if (way === "fetch") return Bun.serve({ ...where, fetch: app.fetch }).port;
  const server = await new Promise((resolve) => app.listen(where, resolve));
  await server.raw?.ready();
  await app.modules;
  return server.raw ? Number(new URL(server.raw.url).port) : server.port;
};

exports.cases = {
  "/health": works("/health"),
  "/users/7": works("/users/:id"),
  "/maybe": works("/maybe/:id?"),
  "PUT /any/7": works("/any/:id"),
  "/files/a/b": works("/files/*"),
  "/sync": fails("/sync"),
  "/refuses": answers(403, "/refuses"),
  "POST /checked": answers(422, "/checked", "Validation of the body failed"),
  "/orgs/a/items": works("/orgs/:org/items"),
  "/orgs/a/items/7/fail": fails("/orgs/:org/items/:id/fail"),
  "/mounted/v/7": works("/mounted/v/:id"),
  "/mounted/fail": fails("/mounted/fail"),
  "/handled/7": fails("/handled/:id", 502),
  "/nowhere": UNMATCHED,
};

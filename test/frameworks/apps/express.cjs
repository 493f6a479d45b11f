// Express, with routes that are mounted, nested and reached in every way.

const { fail, failLater, serve, answers, works, fails, UNMATCHED } = require("./faults.cjs");

exports.start = (express) => {
  const ok = (_, response) => response.send("ok");
  const later = (_request, _response, next) => failLater().catch(next);
  const items = () => express.Router().get("/", ok).get("/:id", ok).get("/:id/fail", fail);
  const hidden = items();
  const app = express()
    .set("env", "test")
    .use((request, _, next) => {
      request.url = request.url.replace(/^\/fr(?=\/)/, "");
      next();
    })
    .use("/:any", (_request, _response, next) => next())
    .use("/api", express.Router().use("/shop", express().get("/:id", ok).get("/:id/fail", later)))
    .use("/orgs/:org", express().use("/teams/:team", express().use("/items", items())))
    .use("/wrapped/:tenant", (request, response, next) => setImmediate(hidden, request, response, next))
    .use(["/one", "/two/:n"], items())
    .get(["/cats/:id", "/dogs/:id"], ok)
    .get("/skips/:id", (_request, _response, next) => next("route"))
    .get("/skips/:other", ok)
    .get("/passes", (_request, _response, next) => next())
    .get("/gone/:id", (_, response) => response.sendStatus(404))
    .get("/refuses", (_request, _response, next) => next(Object.assign(new Error("not yours"), { status: 403 })))
    .get("/half", (_, response, next) => response.write("a", () => later(0, 0, next)))
    .get("/wraps", fail, (_error, _request, _response, next) => next(new Error("a wrapping")))
    .post("/json", express.json(), ok)
    .use(
      "/early",
      express
        .Router()
        .use(fail)
        .use((_error, _request, response, _next) => response.sendStatus(503)),
    )
    .param("bad", later)
    .get("/params/:bad", ok);
  return serve(app);
};

exports.cases = {
  "/api/shop/7": works("/api/shop/:id"),
  "/fr/api/shop/7": works("/api/shop/:id"),
  "/api/shop/7/fail": fails("/api/shop/:id/fail"),
  "/orgs/a/teams/b/items": works("/orgs/:org/teams/:team/items"),
  "/orgs/a/teams/b/items/7/fail": fails("/orgs/:org/teams/:team/items/:id/fail"),
  "/wrapped/a/7": works("/wrapped/:tenant/:id"),
  "/one/7": works("/one/:id"),
  "/two/2/7": works("/two/:n/:id"),
  "/dogs/7": works("/dogs/:id"),
  "/skips/7": works("/skips/:other"),
  "/passes": UNMATCHED,
  "/gone/7": answers(404, "/gone/:id"),
  "/refuses": answers(403, "/refuses", "not yours"),
  "/half": fails("/half", 200),
  "/wraps": fails("/wraps"),
  "POST /json": answers(400, "/json", "The text is not valid JSON"),
  "/early": fails(undefined, 503),
  "/params/7": fails("/params/:bad"),
  "/api/shop": UNMATCHED,
  "/nowhere": UNMATCHED,
};

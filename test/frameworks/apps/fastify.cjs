// Fastify, with errors from handlers, hooks and the validator.

const { OutOfStock, fail, failLater, answers, works, fails, UNMATCHED } = require("./faults.cjs");

exports.start = async (fastify) => {
  const app = fastify()
    .get("/users/:id", async () => "ok")
    .get("/sync", fail)
    .get("/async/:id", failLater)
    .get("/sent", (_, reply) => void reply.send(new OutOfStock("none left")))
    .get("/checked", { schema: { querystring: { type: "object", required: ["q"] } } }, async () => "ok")
    .post("/json", async () => "ok");
  const inner = async (scope) => {
    scope.setErrorHandler((_error, _request, reply) => reply.code(502).send("sorry"));
    scope.get("/:id", { onRequest: failLater }, async () => "ok");
  };
  app.register(async (outer) => void outer.register(inner, { prefix: "/items" }), { prefix: "/orgs/:org" });
  await app.listen({ port: 0, host: "127.0.0.1" });
  return app.server.address().port;
};

exports.cases = {
  "/users/7": works("/users/:id"),
  "/sync": fails("/sync"),
  "/async/7": fails("/async/:id"),
  "/sent": fails("/sent"),
  "/checked": answers(400, "/checked", "querystring must have required property 'q'"),
  "POST /json": answers(400, "/json", "Body is not valid JSON but content-type is set to 'application/json'"),
  "/orgs/a/items/7": fails("/orgs/:org/items/:id", 502),
  "/nowhere": UNMATCHED,
};

// Real frameworks, each serving the same few routes.

import { writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { isBun, notBun13, only } from "../../harness/conditions.mjs";
import { HOST, listen } from "../../harness/sockets.mjs";
import { shape } from "../portrait.mjs";

const fromFrameworks = createRequire(new URL("../../frameworks/", import.meta.url));

const JSON_BODY = { method: "POST", lines: ["Content-Type: application/json", "Content-Length: 7"] };

async function visit(t, port) {
  for (const target of ["/users/7", "/wide", "/moved", "/empty", "/throws", "/missing"]) {
    for (const method of ["GET", "HEAD"]) await t.ask(port, target, { method });
  }
  for (const body of ['{"a":1}', "{broken"]) await t.ask(port, "/echo", { ...JSON_BODY, body });
}

function fail() {
  throw new Error("in the route");
}

const usingExpress = (name) => async (t) => {
  const { default: express } = await import(name);
  const folder = t.folder();
  writeFileSync(`${folder}/page.txt`, "0123456789");
  const users = express.Router().get("/:id", (request, response) => {
    t.see("objects", [shape(request), shape(response)]);
    response.cookie("a", "1").json(request.params);
  });
  const app = express()
    .use("/users", users)
    .use("/static", express.static(folder, { etag: false }))
    .get("/wide", (_, response) => response.send("wíde 車"))
    .get("/moved", (_, response) => response.redirect("/wide"))
    .get("/empty", (_, response) => response.sendStatus(204))
    .get("/throws", fail)
    .post("/echo", express.json(), (request, response) => response.json(request.body))
    .use((error, _request, response, _next) => response.status(500).send(error.message));
  const { port } = await t.serveNode(app);
  await visit(t, port);
  for (const lines of [[], ["Range: bytes=2-5"]]) await t.ask(port, "/static/page.txt", { lines });
};

/** Express puts the stack on its own page for errors. Bun 1.3's goes down to the server, through our wrapper. */
const usingErrorPage = (name) =>
  only(notBun13, async (t) => {
    const { default: express } = await import(name);
    await t.ask((await t.serveNode(express().set("env", "test").get("/throws", fail))).port, "/throws");
  });

const usingNest = (platform) => async (t) => {
  const { start, cases } = fromFrameworks("./apps/nest.cjs");
  const port = await start(
    ...["common", "core", `platform-${platform}`].map((name) => fromFrameworks(`@nestjs/${name}`)),
  );
  for (const target of Object.keys(cases)) await t.ask(port, target);
};

async function honoApp() {
  const { Hono } = await import("hono");
  return new Hono()
    .get("/users/:id", (c) => c.json([c.req.param(), shape(c), shape(c.req)]))
    .get("/wide", (c) => c.text("wíde 車"))
    .get("/moved", (c) => c.redirect("/wide"))
    .get("/empty", (c) => c.body(null, 204))
    .get("/throws", fail)
    .post("/echo", async (c) => c.json(await c.req.json()))
    .onError((error, c) => c.text(error.message, 500));
}

export default {
  "Express 5": usingExpress("express"),
  "Express 4": usingExpress("express4"),
  "Express 5's error page": usingErrorPage("express"),
  "Express 4's error page": usingErrorPage("express4"),

  async Fastify(t) {
    const app = (await import("fastify"))
      .default()
      .get("/users/:id", async (request) => {
        t.see("request", shape(request));
        return request.params;
      })
      .get("/wide", async () => "wíde 車")
      .get("/moved", (_, reply) => reply.redirect("/wide"))
      .get("/empty", (_, reply) => reply.code(204).send())
      .get("/throws", fail)
      .post("/echo", async (request) => request.body);
    await app.ready();
    await visit(t, (await t.keep(listen(app.server))).port);
    t.see("injected", (await app.inject("/wide")).body);
    t.see("Fastify's hooks", app.printRoutes({ includeHooks: true }));
  },

  "Hono on Bun.serve": only(isBun, async (t) => visit(t, t.serveBun({ fetch: (await honoApp()).fetch }).port)),

  Elysia: only(isBun, async (t) => {
    const { Elysia } = await import("elysia");
    const app = new Elysia()
      .get("/users/:id", ({ params }) => params)
      .get("/wide", "wíde 車")
      .get("/moved", ({ redirect }) => redirect("/wide"))
      .get("/empty", ({ status }) => status(204))
      .get("/throws", fail)
      .post("/echo", ({ body }) => body)
      .listen({ port: 0, hostname: HOST });
    t.after(() => void app.stop(true));
    t.see("application", [shape(app), app.routes.map(shape)]);
    await visit(t, app.server.port);
  }),

  async Koa(t) {
    const [Koa, Router] = ["koa", "@koa/router"].map((name) => fromFrameworks(name).default);
    const router = new Router()
      .get("/users/:id", (context) => {
        t.see("objects", [shape(context), shape(context.app)]);
        context.body = context.params;
      })
      .get("/moved", (context) => context.redirect("/wide"))
      .get("/throws", fail);
    const app = new Koa().use(router.routes()).on("error", (error) => t.see("announced", error));
    await visit(t, (await t.serveNode(app.callback())).port);
  },

  "NestJS on Express": usingNest("express"),
  "NestJS on Fastify": usingNest("fastify"),

  // Last, because it replaces the global Request and Response.
  async "Hono on node:http"(t) {
    const { getRequestListener } = await import("@hono/node-server");
    await visit(t, (await t.serveNode(getRequestListener((await honoApp()).fetch))).port);
  },
};

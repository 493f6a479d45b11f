// The route templates of frameworks, in hooks, spans and metrics.

import assert from "node:assert/strict";
import http from "node:http";
import { tracing } from "../../index.mjs";
import { isBun, only, since } from "../harness/conditions.mjs";
import { exchange, HOST, listen } from "../harness/sockets.mjs";

/** Requests each target, and checks the name of its span. */
async function assertNames({ finished }, port, expected) {
  for (const target of Object.keys(expected)) await exchange(port, target);
  const spans = await finished(Object.keys(expected).length);
  assert.deepEqual(Object.fromEntries(spans.map(({ name, attributes }) => [attributes["url.path"], name])), expected);
  return spans;
}

const express = (name) => async (t) => {
  const collector = await t.trace();
  const { default: createApp } = await import(name);
  const ok = (_, response) => response.send("ok");
  const members = createApp.Router().get("/", ok).get("/:member", ok);
  members.get("/:member/fail", () => assert.fail("handler"));
  const app = createApp().get("/users/:id", ok).use("/orgs/:org/members", members).use("/staff", members);
  app.use(createApp.Router().use("/v1", createApp.Router().get("/ping", ok)));
  app
    .use("/org/:org/proj/:p", members)
    .use("/v:version/f/:name.:ext", members)
    .use(/^\/token\/\w+/, members);
  app.use("/admin/:area", createApp().get("/logs/:day", ok));
  app.use((_error, _request, response, _next) => response.status(500).end());
  await assertNames(collector, (await t.keep(listen(http.createServer(app)))).port, {
    "/users/7": "GET /users/:id",
    "/orgs/a%20b/members": "GET /orgs/:org/members",
    "/orgs/orgs/members/ann": "GET /orgs/:org/members/:member",
    "/orgs/acme/members/ann/fail": "GET /orgs/:org/members/:member/fail",
    "/staff/bob": "GET /staff/:member",
    "/STAFF/bob": "GET /staff/:member",
    "/org/proj/proj/1/ann": "GET /org/:org/proj/:p/:member",
    "/v2/f/a.png/ann": "GET /v:version/f/:name.:ext/:member",
    "/token/secret/ann": "GET",
    "/v1/ping": "GET /v1/ping",
    "/admin/eu/logs/monday": "GET /admin/:area/logs/:day",
    "/nowhere": "GET",
  });
};

export default {
  "Express 5": express("express"),
  "Express 4": express("express4"),

  async "Fastify, also where a hook refuses the request"(t) {
    const collector = await t.trace();
    const app = (await import("fastify")).default();
    t.after(() => app.close());
    app.get("/users/:id", async () => "ok");
    app.register(
      async (admin) => {
        admin.addHook("onRequest", async (_, reply) => reply.code(401).send());
        admin.get("/logs/:day", async () => "ok");
      },
      { prefix: "/admin" },
    );
    await app.listen({ port: 0, host: HOST });
    const expected = { "/users/7": "GET /users/:id", "/admin/logs/1": "GET /admin/logs/:day", "/nowhere": "GET" };
    await assertNames(collector, app.server.address().port, expected);
  },

  "Hono, with one line": only(
    (runtime) => isBun(runtime) || since("node", "22.12")(runtime),
    async (t) => {
      const collector = await t.trace();
      const [{ Hono }, { matchedRoutes }] = [await import("hono"), await import("hono/route")];
      const app = new Hono();
      app.use((c, next) =>
        next().then(() => tracing.setRoute(matchedRoutes(c).find((route) => route.method !== "ALL")?.path)),
      );
      app.route(
        "/api",
        new Hono().get("/users/:id", (c) => c.text("ok")),
      );
      app.get("/api/*", (c) => c.text("fallback"));
      const { port } = process.versions.bun
        ? t.serveBun({ fetch: app.fetch })
        : await t.serveNode((await import("@hono/node-server")).getRequestListener(app.fetch));
      await assertNames(collector, port, {
        "/api/users/7": "GET /api/users/:id",
        "/api/other": "GET /api/*",
        "/nowhere": "GET",
      });
    },
  ),

  "Elysia, with one line": only(isBun, async (t) => {
    const collector = await t.trace();
    const { Elysia } = await import("elysia");
    const app = new Elysia()
      .onTransform({ as: "global" }, ({ route }) => tracing.setRoute(route))
      .get("/users/:id", ({ params }) => params.id)
      .group("/files", (files) => files.get("/*", () => "ok"))
      .listen({ port: 0, hostname: HOST });
    t.after(() => app.stop(true));
    const expected = { "/users/7": "GET /users/:id", "/files/a/b": "GET /files/*", "/nowhere": "GET" };
    await assertNames(collector, app.server.port, expected);
  }),

  "Bun's routes, and a handler that throws": only(isBun, async (t) => {
    const collector = await t.trace();
    class OutOfStock extends Error {}
    const routes = {
      "/users/:id": { GET: () => new Response("ok") },
      "/fail/*": () => Promise.reject(new OutOfStock("none")),
    };
    const { port } = t.serveBun({ routes, error: () => new Response("", { status: 502 }) });
    const [, failed] = await assertNames(collector, port, { "/users/7": "GET /users/:id", "/fail/a": "GET /fail/*" });
    assert.deepEqual([failed.status, failed.attributes["error.type"]], [{ code: 2 }, "OutOfStock"]);
    assert.equal(failed.events[0].attributes["exception.message"], "none");
  }),
};

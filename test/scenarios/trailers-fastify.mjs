// `tracehook/fastify`: trailers through `@fastify/reply-from`.

import assert from "node:assert/strict";
import fastifyTrailers from "../../fastify.mjs";
import { isNode, notBun13, only } from "../harness/conditions.mjs";
import { fronts, sending, upstreams } from "../harness/proxies.mjs";
import { forEachApi } from "../harness/servers.mjs";
import { HOST, until } from "../harness/sockets.mjs";

const TRANSPORTS = { "node:http": { http: {} }, "node:http2": { http2: true }, undici: {} };

/** Bun 1.3 has no HTTP/1.1 trailers, and Fastify throws there at the end of each HTTP/2 response. */
function route(from, to) {
  const [upstream, front] = [upstreams[from] ?? upstreams["node:http"], fronts[to]];
  return { from, to, upstream, front, condition: notBun13 };
}

const routes = Object.fromEntries(
  ["node:http", "node:http2"].flatMap((from) => Object.keys(fronts).map((to) => [`${from} to ${to}`, route(from, to)])),
);

async function proxy(t, { from, to, upstream, front }, origin, { registered, perReply, prepare } = {}) {
  const { url: base } = typeof origin === "function" ? await upstream.serve(t, origin) : origin;
  const app = (await import("fastify")).default({ http2: to === "HTTP/2", forceCloseConnections: true });
  app.register(fastifyTrailers, registered);
  app.register((await import("@fastify/reply-from")).default, { base, ...TRANSPORTS[from] });
  prepare?.(app);
  app.get("/*", (request, reply) => reply.from(request.url, perReply));
  const url = await app.listen({ port: 0, host: HOST });
  t.after(() => app.close());
  return { app, url, fetch: (path = "/", init) => front.fetch(t, url + path, init) };
}

const scenarios = {
  async "trailers follow a large body, and Fastify's hooks still run"(t, route) {
    const ran = [];
    const prepare = (app) => {
      app.addHook("onSend", async (_, reply) => void reply.header("x-hook", "1"));
      app.addHook("onResponse", async () => void ran.push("onResponse"));
    };
    const { fetch } = await proxy(t, route, sending({ "x-a": "1" }, "x".repeat(500_000)), { prepare });
    const { body, headers, trailers } = await fetch();
    assert.deepEqual([body.length, headers["x-hook"], trailers], [500_000, "1", { "x-a": "1" }]);
    await until(() => ran.length === 1);
  },

  async "a reply's options lie over the registration's, and callbacks get Fastify's objects"(t, route) {
    const registered = { maxTrailerSize: 1, addTrailers: { "x-b": "2" } };
    const perReply = {
      maxTrailerSize: 100,
      rewriteTrailers: (fields, request) => ({ ...fields, "x-route": request.routeOptions.url }),
      addTrailers: { "x-c": async (reply) => reply.raw.statusCode },
      onResponse: (_, reply, { stream }) => reply.code(201).send(stream),
    };
    const { trailers } = await (await proxy(t, route, sending({ "x-a": "1" }), { registered, perReply })).fetch();
    assert.deepEqual(trailers, { "x-a": "1", "x-route": "/*", "x-b": "2", "x-c": "201" });
  },

  async "trailers given to reply.trailer, early or from onTrailers, are sent too"(t, route) {
    const prepare = (app) =>
      app.addHook("preHandler", async (_, reply) => void reply.trailer("x-early", async () => "0"));
    const perReply = { onTrailers: (_, reply, fields) => void reply.trailer("x-seen", async () => fields["x-a"]) };
    const { trailers } = await (await proxy(t, route, sending({ "x-a": "1" }), { prepare, perReply })).fetch();
    assert.deepEqual(trailers, { "x-early": "0", "x-seen": "1" });
  },

  async "TE: trailers reaches the upstream"(t, route) {
    const origin = (request, response) => sending({ "x-te": request.headers.te ?? "none" })(request, response);
    const { fetch } = await proxy(t, route, origin, { registered: { requireTrailerSupport: true } });
    const headers = route.to === "HTTP/2" ? { te: "trailers" } : { te: "gzip, trailers", connection: "TE" };
    assert.deepEqual(
      [(await fetch("/", { headers })).trailers, (await fetch()).trailers],
      [{ "x-te": "trailers" }, {}],
    );
  },

  async "added trailers follow a fixed or empty body, and no bodiless response"(t, route) {
    const origin = ({ url }, response) =>
      response.writeHead(url === "/none" ? 204 : 200).end(url === "/fixed" ? "a" : "");
    const { fetch } = await proxy(t, route, origin, { registered: { addTrailers: { "x-b": "2" } } });
    const facts = ({ status, body, trailers }) => [status, body, trailers];
    assert.deepEqual(facts(await fetch("/fixed")), [200, "a", { "x-b": "2" }]);
    assert.deepEqual(facts(await fetch("/empty")), [200, "", { "x-b": "2" }]);
    assert.deepEqual(facts(await fetch("/none")), [204, "", {}]);
    // @fastify/reply-from cannot send a HEAD request over HTTP/2 on Node.
    if (route.from === "node:http") assert.deepEqual(facts(await fetch("/fixed", { method: "HEAD" })), [200, "", {}]);
  },

  async "an answer of the application's own is left alone"(t, route) {
    const perReply = { onResponse: (_, reply) => reply.removeHeader("transfer-encoding").code(502).send("own") };
    const { status, body, trailers } = await (await proxy(t, route, sending({ "x-a": "1" }), { perReply })).fetch();
    assert.deepEqual([status, body, trailers], [502, "own", {}]);
  },

  async "an upstream that dies mid-body aborts the response"(t, route) {
    const origin = await route.upstream.serve(t, ({ url }, response) => {
      response.write("half");
      setTimeout(() => (url === "/stream" ? response.destroy(new Error("boom")) : origin.close()), 30);
    });
    const { fetch } = await proxy(t, route, origin);
    assert.deepEqual([(await fetch("/stream")).isCut, (await fetch("/connection")).isCut], [true, true]);
  },

  async "a client that leaves closes the upstream"(t, route) {
    const closed = [];
    const { url } = await proxy(t, route, (_, response) => response.on("close", () => closed.push(1)).write("a"));
    (await route.front.open(t, url)).destroy();
    await until(() => closed.length === 1);
  },
};

export default {
  ...forEachApi(routes, scenarios),

  "trailers that the parser refuses do not cost the body": only(notBun13, async (t) => {
    const origin = await t.serveRaw(
      () => "HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n1\r\na\r\n0\r\nb c: 1\r\n\r\n",
    );
    const { status, body, isCut } = await (await proxy(t, route("node:http", "HTTP/1.1"), origin)).fetch();
    assert.deepEqual([status, body, isCut], [200, "a", false]);
  }),

  "late trailers are given up on": only(notBun13, async (t) => {
    const stalled = (_, response) => response.writeHead(200, { "content-length": 1 }).write("a");
    const registered = { trailersTimeout: 30, addTrailers: { "x-b": "2" } };
    const reply = await (await proxy(t, route("node:http2", "HTTP/1.1"), stalled, { registered })).fetch();
    assert.deepEqual([reply.body, reply.trailers, reply.isCut], ["a", { "x-b": "2" }, false]);
  }),

  "app.inject shows the trailers": only(notBun13, async (t) => {
    const { app } = await proxy(t, route("node:http", "HTTP/1.1"), sending({ "x-a": "1" }));
    const { body, trailers } = await app.inject("/");
    assert.deepEqual([body, { ...trailers }], ["body", { "x-a": "1" }]);
  }),

  "the undici transport hides the upstream's trailers, and still gets ours": only(isNode, async (t) => {
    const registered = { addTrailers: { "x-b": "2" } };
    const reply = await (await proxy(t, route("undici", "HTTP/1.1"), sending({ "x-a": "1" }), { registered })).fetch();
    assert.deepEqual([reply.body, reply.trailers], ["body", { "x-b": "2" }]);
  }),

  async "a bad option fails the registration"() {
    const app = (await import("fastify")).default().register(fastifyTrailers, { maxTrailerSize: "big" });
    await assert.rejects(app.ready(), { name: "TypeError", message: /^maxTrailerSize/ });
  },
};

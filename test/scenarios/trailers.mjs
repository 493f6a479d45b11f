// Collecting, filtering and forwarding trailers over HTTP/1.1 and HTTP/2.

import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { createHash, randomBytes } from "node:crypto";
import { once } from "node:events";
import { promisify } from "node:util";
import { trailers } from "../../index.mjs";
import { isBun, notBun13, only } from "../harness/conditions.mjs";
import { openSession } from "../harness/http2.mjs";
import { copyHead, fronts, sending, upstreams } from "../harness/proxies.mjs";
import { forEachApi } from "../harness/servers.mjs";
import { connect, exchange, parseMessage, sleep, until } from "../harness/sockets.mjs";

const sha256 = (bytes) => createHash("sha256").update(bytes).digest("hex");

const routes = Object.fromEntries(
  Object.entries(upstreams).flatMap(([from, upstream]) =>
    Object.entries(fronts).map(([to, front]) => [
      `${from} to ${to}`,
      { upstream, front, condition: (runtime) => upstream.condition(runtime) && front.condition(runtime) },
    ]),
  ),
);

/** Starts a proxy before `origin`, a handler or a running server. `outcomes` has how each `forward` settled. */
async function proxy(t, { upstream, front }, origin, options) {
  const { url } = typeof origin === "function" ? await upstream.serve(t, origin) : origin;
  const outcomes = [];
  const server = await front.serve(t, (request, response) => {
    const use = (source, status, headers) => {
      copyHead(response, status, headers);
      trailers.forward(source, response, options).then(
        () => outcomes.push("resolved"),
        () => outcomes.push("rejected"),
      );
    };
    upstream.call(t, url + request.url, use, request.method);
  });
  return { ...server, outcomes, fetch: (path = "/", init) => front.fetch(t, server.url + path, init) };
}

/** The trailers that reach a client, whose body must be whole. */
async function delivered(t, route, sent, options, init) {
  const reply = await (await proxy(t, route, sending(sent), options)).fetch("/", init);
  assert.deepEqual([reply.body, reply.isCut], ["body", false]);
  return reply.trailers;
}

const overEveryRoute = {
  async "a checksum trailer verifies a large body"(t, route) {
    const body = randomBytes(1 << 20);
    const { fetch, outcomes } = await proxy(t, route, sending({ "x-sum": sha256(body) }, body));
    const reply = await fetch();
    assert.deepEqual(reply.trailers, { "x-sum": sha256(Buffer.from(reply.body, "latin1")) });
    assert.equal(await until(() => outcomes[0]), "resolved");
  },

  async "forbidden fields are stripped, unless that is switched off"(t, route) {
    const sent = { "cache-control": "no-store", "x-a": "1" };
    assert.deepEqual(await delivered(t, route, sent), { "x-a": "1" });
    const options = { stripForbiddenTrailers: false, addTrailers: { "content-length": "1", connection: "close" } };
    assert.deepEqual(await delivered(t, route, sent, options), sent);
  },

  async "trailers go only where they are enabled and, if required, asked for"(t, route) {
    const [sent, required] = [{ "x-a": "1" }, { requireTrailerSupport: true }];
    assert.deepEqual(await delivered(t, route, sent, { forwardTrailers: false, addTrailers: { "x-b": "2" } }), {});
    assert.deepEqual(await delivered(t, route, sent, required), {});
    assert.deepEqual(await delivered(t, route, sent, required, { headers: { te: "trailers" } }), sent);
  },

  async "callbacks rewrite, add and take over trailers"(t, route) {
    const rewriteTrailers = (fields, request) => ({ "x-b": `${fields["x-a"]} ${request.method}`, "X-C": "old" });
    const addTrailers = { "x-c": 3, "x-d": (response) => sleep(5).then(() => response.statusCode), etag: ["a", "b"] };
    const expected = { "x-b": "1 GET", "x-c": "3", "x-d": "200" };
    const { etag, ...rest } = await delivered(t, route, { "x-a": "1" }, { rewriteTrailers, addTrailers });
    assert.deepEqual([rest, etag[0]], [expected, "a"]);
    const onTrailers = (_, response, fields) => response.addTrailers({ "x-seen": fields["x-a"] });
    const taken = await delivered(t, route, { "x-a": "1" }, { onTrailers, addTrailers: { "x-b": "2" } });
    assert.deepEqual(taken, { "x-seen": "1", "x-b": "2" });
  },

  async "an oversized, malformed, late or throwing trailer costs only itself"(t, route) {
    const addTrailers = {
      "x-split": "a\r\nb: c",
      "bad name": "1",
      "x-late": () => new Promise(() => {}),
      "x-thrown": () => Promise.reject(new Error("boom")),
      "x-b": async () => "2",
      "x-c": "é",
      "x-d": "",
    };
    const options = { maxTrailerSize: 64, trailersTimeout: 50, addTrailers };
    const kept = await delivered(t, route, { "x-big": "x".repeat(100), "x-a": "1" }, options);
    assert.deepEqual(kept, { "x-a": "1", "x-b": "2", "x-c": "é", "x-d": "" });
    const rewriteTrailers = () => assert.fail("boom");
    assert.deepEqual(await delivered(t, route, { "x-a": "1" }, { rewriteTrailers, addTrailers: { "x-b": 2 } }), {
      "x-b": "2",
    });
  },

  async "the timeout does not bound the body"(t, route) {
    const slow = (request, response) => {
      response.write("slow ");
      setTimeout(sending({ "x-a": "1" }), 80, request, response);
    };
    const reply = await (await proxy(t, route, slow, { trailersTimeout: 10 })).fetch();
    assert.deepEqual([reply.body, reply.trailers], ["slow body", { "x-a": "1" }]);
  },

  async "a trailer is added where the framing allows, and dropped elsewhere"(t, route) {
    const origin = ({ url }, response) => {
      const [status, body] = url.slice(1).split("-");
      response.writeHead(Number(status), body ? { "content-length": body.length } : {}).end(body);
    };
    const { fetch, outcomes } = await proxy(t, route, origin, { addTrailers: { "x-a": "1" } });
    const cases = [
      ["GET", "/200-fixed", "fixed", { "x-a": "1" }],
      ["GET", "/200", "", { "x-a": "1" }],
      ["GET", "/204", "", {}],
      ["GET", "/304", "", {}],
      ["HEAD", "/200-fixed", "", {}],
    ];
    for (const [method, path, ...expected] of cases) {
      const { status, body, trailers, isCut } = await fetch(path, { method });
      assert.deepEqual([path, status, isCut, body, trailers], [path, Number(path.slice(1, 4)), false, ...expected]);
    }
    await until(() => outcomes.length === cases.length);
    assert.ok(!outcomes.includes("rejected"));
  },

  async "an upstream that dies mid-body aborts the response"(t, route) {
    const dying = ({ url }, response) => {
      response.write("half");
      setTimeout(() => (url === "/stream" ? response.destroy(new Error("boom")) : origin.close()), 30);
    };
    const origin = await route.upstream.serve(t, dying);
    const { fetch, outcomes } = await proxy(t, route, origin, { addTrailers: { "x-a": "1" } });
    for (const path of ["/stream", "/connection"]) {
      const { isCut, trailers } = await fetch(path);
      assert.deepEqual([path, isCut, trailers], [path, true, {}]);
    }
    assert.deepEqual(outcomes, ["rejected", "rejected"]);
  },

  async "a client that leaves closes the upstream"(t, route) {
    let isClosed = false;
    const endless = (_, response) => {
      response.on("close", () => {
        isClosed = true;
      });
      response.write("a");
    };
    const { url, outcomes } = await proxy(t, route, endless);
    (await route.front.open(t, url)).destroy();
    await until(() => isClosed);
    assert.deepEqual(outcomes, ["resolved"]);
  },

  "a client that does not read holds the upstream back": only(notBun13, async (t, route) => {
    const [chunk, total] = [Buffer.alloc(1 << 16), 4096];
    let written = 0;
    const flood = (_, response) => {
      const write = () => {
        while (written++ < total) if (!response.write(chunk)) return;
      };
      response.on("drain", write);
      write();
    };
    const body = await route.front.open(t, (await proxy(t, route, flood)).url);
    await until(async () => written === (await sleep(100).then(() => written)), "the origin to stop writing");
    assert.ok(written < total / 2, `${written} chunks were written`);
    body.destroy();
  }),
};

const CHUNKED = "HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n4\r\nbody\r\n0\r\n";

const overHttp1Upstreams = {
  async "trailers that the parser refuses do not cost the body"(t, route) {
    for (const line of ["bad name: 1", "x-a: \x01", `x-big: ${"x".repeat(100_000)}`]) {
      const origin = await t.serveRaw((_, socket) => {
        setTimeout(() => socket.write(`${line}\r\n\r\n`), 20);
        return CHUNKED;
      });
      const { body, trailers, isCut } = await (await proxy(t, route, origin)).fetch();
      assert.deepEqual([line.slice(0, 8), body, trailers, isCut], [line.slice(0, 8), "body", {}, false]);
    }
  },
};

const overHttp2Upstreams = {
  async "trailers that do not follow a complete body in time are given up on"(t, route) {
    let isClosed = false;
    const stalled = (_, response) => {
      response.on("close", () => {
        isClosed = true;
      });
      response.writeHead(200, { "content-length": 4 }).write("body");
    };
    const reply = await (await proxy(t, route, stalled, { trailersTimeout: 30, addTrailers: { "x-b": "2" } })).fetch();
    assert.deepEqual([reply.body, reply.trailers, reply.isCut], ["body", { "x-b": "2" }, false]);
    await until(() => isClosed);
  },
};

const collecting = {
  async "collect gives the trailers that the policy keeps, and leaves the body to its reader"(t, upstream) {
    const { url } = await upstream.serve(
      t,
      sending({ "X-A": ["1", "2"], "cache-control": "x", "x-big": "x".repeat(99) }),
    );
    let body = "";
    const fields = await new Promise((resolve) => {
      upstream.call(t, url, (source) => {
        resolve(trailers.collect(source, { maxTrailerSize: 50 }));
        (source.body ?? source).on("data", (chunk) => {
          body += chunk;
        });
      });
    });
    assert.deepEqual(fields, { "x-a": ["1", "2"] });
    assert.equal(await until(() => body), "body");
  },

  async "collect does not need a short body to be read"(t, upstream) {
    const { url } = await upstream.serve(t, sending({ "x-a": "1" }));
    const fields = await new Promise((resolve) => upstream.call(t, url, (source) => resolve(trailers.collect(source))));
    assert.deepEqual(fields, { "x-a": "1" });
  },

  async "collect rejects when the body is cut"(t, upstream) {
    const { url } = await upstream.serve(t, (_, response) => {
      response.write("half");
      setTimeout(() => response.destroy(new Error("boom")), 20);
    });
    await assert.rejects(
      new Promise((resolve) => upstream.call(t, url, (source) => resolve(trailers.collect(source)))),
    );
  },
};

const routesFrom = (pattern) => Object.fromEntries(Object.entries(routes).filter(([name]) => pattern.test(name)));

export default {
  async "an HTTP/2 stream can be handed over before its response, and once one has been, at any time"(t) {
    const session = openSession(t, (await upstreams["node:http2"].serve(t, sending({ "x-a": "1" }))).url);
    assert.deepEqual(await trailers.collect(session.request()), { "x-a": "1" });
    const stream = session.request();
    await once(stream, "response");
    await sleep(30);
    assert.deepEqual(await trailers.collect(stream), { "x-a": "1" });
  },

  async "each dropped trailer is logged, without its value"() {
    const scenario = "node:http2 to HTTP/2: an oversized";
    // Under an emulator, the runtime cannot be started by its own path.
    const runtime = process.env.TRACEHOOK_LAUNCHER ?? process.execPath;
    const { stderr } = await promisify(execFile)(runtime, [...process.argv.slice(1, 3), scenario]);
    for (const name of ["x-big", "x-split", "bad name", "x-late", "x-thrown", "rewriteTrailers"]) {
      assert.match(stderr, RegExp(`^\\[Telemetry\\] .*${name}`, "m"));
    }
    assert.doesNotMatch(stderr, /xxxx/);
  },

  ...forEachApi(upstreams, collecting),
  ...forEachApi(routes, overEveryRoute),
  ...forEachApi(routesFrom(/^(node:http|undici \d) /), overHttp1Upstreams),
  ...forEachApi(routesFrom(/^node:http2 /), overHttp2Upstreams),

  "an HTTP/1.0 client gets a plain body": only(notBun13, async (t) => {
    const origin = await t.serveRaw(() => `${CHUNKED.replace("\r\n", "\r\nTrailer: x-a\r\n")}x-a: 1\r\n\r\n`);
    const { port } = await proxy(t, routes["node:http to HTTP/1.1"], origin);
    const { closed, received, socket } = connect(port, "GET / HTTP/1.0\r\nHost: a\r\n\r\n");
    await Promise.race([closed, until(() => received().endsWith("body"))]);
    socket.destroy();
    const { body, values } = parseMessage(received());
    assert.deepEqual([body, values("transfer-encoding"), values("trailer")], ["body", [], []]);
  }),

  async "a response that can get no trailers keeps its length"(t) {
    const { port } = await proxy(t, routes["node:http to HTTP/1.1"], await t.serveRaw());
    const { values, body } = await exchange(port, "/");
    assert.deepEqual([values("content-length"), body], [["2"], "ok"]);
  },

  "filter returns a copy with only what may be a trailer"() {
    const fields = { ":status": "200", "Content-Type": "a/b", "X-A": "1", "x-b": ["2", "3"], "x-c": "\n", "x-d": 4 };
    assert.deepEqual(trailers.filter(Object.freeze(fields)), { "X-A": "1", "x-b": ["2", "3"], "x-d": "4" });
    assert.throws(() => trailers.filter(null), { name: "TypeError", message: /fields/ });
  },

  "a bad option is named"() {
    const bad = {
      forwardTrailers: 1,
      stripForbiddenTrailers: "no",
      requireTrailerSupport: null,
      maxTrailerSize: -1,
      trailersTimeout: Number.NaN,
      rewriteTrailers: {},
      onTrailers: true,
      addTrailers: { a: {} },
      trailerTimeout: 1,
    };
    for (const [name, value] of Object.entries(bad)) {
      assert.throws(() => trailers.forward({}, {}, { [name]: value }), {
        name: "TypeError",
        message: RegExp(`^${name} `),
      });
    }
  },

  "Bun's built-in undici is refused with the reason": only(isBun, async (t) => {
    const response = await (await import("undici")).request((await t.serveRaw()).url);
    assert.throws(() => trailers.collect(response), { name: "TypeError", message: /built-in undici/ });
  }),

  "the fetch API is refused with the reason"() {
    const error = { name: "TypeError", message: /the fetch API and Bun.serve have no trailers/ };
    assert.throws(() => trailers.collect(new Response("a")), error);
    assert.throws(() => trailers.forward({}, new Response("a")), error);
  },
};

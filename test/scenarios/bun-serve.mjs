// What hooks see of `Bun.serve`: routes, bodies, errors, upgrades and reloads.

import assert from "node:assert/strict";
import { InstrumentKind } from "../../index.mjs";
import { allOnly, isBun, notBun13, only } from "../harness/conditions.mjs";
import { injecting } from "../harness/recorder.mjs";
import { connect, exchange, HOST, requestText, sleep, until } from "../harness/sockets.mjs";

const { HTTP } = InstrumentKind;
const FILE = new URL("../../LICENSE", import.meta.url).pathname;
const text = (body) => () => new Response(body);
const outcome = (attributes) => [attributes["http.response.status_code"], attributes["http.response.body.size"]];

function slowStream(finish) {
  return new ReadableStream({
    async start(controller) {
      controller.enqueue(new Uint8Array([97]));
      await sleep(150);
      finish(controller);
    },
  });
}

export default allOnly(isBun, {
  async "a status text beyond ASCII does not count towards the body"(t) {
    const seen = t.record(HTTP);
    const texts = ["Created", "Créé", "成功"];
    const { port } = t.serveBun({ fetch: ({ url }) => new Response("hello world", { statusText: texts[url.at(-1)] }) });
    for (const n of texts.keys()) await exchange(port, `/${n}`);
    assert.deepEqual(
      (await seen.settled(3)).map(({ end }) => outcome(end)),
      texts.map(() => [200, 11]),
    );
  },

  async "routes give http.route, and a static route stays static"(t) {
    const seen = t.record(HTTP);
    const routes = Object.freeze({
      "/users/:id": (request) => new Response(request.params.id),
      "/orders": Object.freeze({ GET: text("list"), POST: text("made") }),
      "/static": new Response("static"),
    });
    const { port } = t.serveBun({ routes, fetch: text("fallback") });
    const bodies = [];
    for (const [method, target] of [
      ["GET", "/users/7"],
      ["POST", "/orders"],
      ["GET", "/static"],
      ["PUT", "/orders"],
    ]) {
      bodies.push((await exchange(port, target, { method })).body);
    }
    assert.deepEqual(bodies, ["7", "made", "static", "fallback"]);
    const seenRoutes = (await seen.settled(3)).map(({ start }) => start["http.route"]);
    assert.deepEqual(seenRoutes, ["/users/:id", "/orders", undefined]);
  },

  async "options may be a class instance, and handlers get Bun's own this and arguments"(t) {
    const seen = t.record(HTTP);
    let received;
    class App {
      #host = HOST;
      port = 0;
      get hostname() {
        return this.#host;
      }
      fetch(...args) {
        received = [this, ...args];
        return new Response("ok");
      }
    }
    const server = Bun.serve(new App());
    t.after(() => server.stop(true));
    await exchange(server.port, "/");
    assert.equal(server.hostname, HOST);
    assert.ok(received[0] === server && received[1] instanceof Request && received[2] === server);
    await seen.one();
  },

  async "reload keeps one operation per request"(t) {
    const seen = t.record(HTTP);
    const { server, port } = t.serveBun({ fetch: text("old") });
    const options = { fetch: text("new"), routes: { "/r": text("route") } };
    const bodies = [(await exchange(port, "/")).body];
    for (const target of ["/", "/r"]) {
      server.reload(options);
      bodies.push((await exchange(port, target)).body);
    }
    assert.deepEqual(bodies, ["old", "new", "route"]);
    await seen.settled(3);
  },

  async "a throwing handler is an error with the status of the error handler"(t) {
    const seen = t.record(HTTP, injecting({ "x-id": "1" }));
    const fail = (request) => {
      throw Object.assign(new Error("boom"), { status: Number(request.params.status) });
    };
    const { port } = t.serveBun({
      routes: { "/sync/:status": fail, "/async/:status": (request) => sleep(5).then(() => fail(request)) },
      error: async ({ status }) => new Response("handled", { status }),
    });
    const responses = await Promise.all(["/async/502", "/async/503", "/sync/418"].map((path) => exchange(port, path)));
    for (const { body, values } of responses) assert.deepEqual([body, values("x-id")], ["handled", ["1"]]);
    for (const { start, error } of await seen.settled(3)) {
      assert.equal(error["http.response.status_code"], Number(start["url.path"].slice(-3)));
      assert.deepEqual([error["error.type"], error["error.message"]], ["InternalError", "boom"]);
    }
  },

  async "without an error handler, or with one that throws, the status is Bun's 500"(t) {
    const seen = t.record(HTTP);
    const fail = () => {
      throw "a string";
    };
    for (const options of [{ fetch: fail }, { fetch: fail, error: fail }]) {
      assert.equal((await exchange(t.serveBun(options).port, "/")).status, 500);
    }
    for (const { error } of await seen.settled(2)) {
      assert.deepEqual([error["http.response.status_code"], error["error.message"]], [500, "a string"]);
    }
    t.uncaught.length = 0;
  },

  async "an upgrade ends once as a 101, with the injected header"(t) {
    const seen = t.record(HTTP, injecting({ "x-id": "1" }));
    const { port } = t.serveBun({
      async fetch(request, server) {
        if (request.url.endsWith("late")) await sleep(5);
        if (!server.upgrade(request, Object.freeze({ data: "echo ", headers: { "x-app": "1" } })))
          return text("plain")();
      },
      websocket: { message: (socket, message) => socket.send(socket.data + message) },
    });
    const socket = new WebSocket(`ws://${HOST}:${port}/late`);
    socket.onopen = () => socket.send("hi");
    assert.equal((await new Promise((resolve) => socket.addEventListener("message", resolve))).data, "echo hi");
    socket.close();
    const lines = ["Connection: Upgrade", "Upgrade: websocket", "Sec-WebSocket-Version: 13"];
    const { values } = await exchange(port, "/", { lines: [...lines, `Sec-WebSocket-Key: ${btoa("0".repeat(16))}`] });
    assert.deepEqual([values("x-id"), values("x-app")], [["1"], ["1"]]);
    assert.equal((await exchange(port, "/")).body, "plain");
    const statuses = (await seen.settled(3)).map(({ end }) => end["http.response.status_code"]);
    assert.deepEqual(statuses, [101, 101, 200]);
  },

  async "the status and size that hooks get are those on the wire"(t) {
    const seen = t.record(HTTP, injecting({ "x-id": "1" }));
    const file = () => Bun.file(FILE);
    const replies = {
      "/string": text("hello"),
      "/latin": text("héllo"),
      "/wide": text("h€llo"),
      "/ascii-stored-wide": text("h€llo world".slice(2)),
      "/typed-wide": () =>
        new Response("h€llo world".slice(2), { statusText: "Fine", headers: { "content-type": "a/b" } }),
      "/empty": text(""),
      "/null": () => new Response(null, { status: 404 }),
      "/204": () => new Response(null, { status: 204 }),
      "/304": () => new Response(null, { status: 304 }),
      "/redirect": () => Response.redirect("/a"),
      "/json": () => Response.json({ text: "é".repeat(900) }),
      "/bytes": () => new Response(new Uint8Array(7)),
      "/blob": () => new Response(new Blob(["abc"], { type: "a/b" })),
      "/file": () => new Response(file()),
      "/slice": () => new Response(file().slice(4, 20)),
      "/slice-headers": () => new Response(file().slice(4, 20), { headers: { a: "b" } }),
      "/slice-range": () => new Response(file().slice(4, 20), { headers: { "content-range": "bytes 4-19/*" } }),
      "/slice-206": () => new Response(file().slice(4, 20), { status: 206, headers: { a: "b" } }),
      "/tagged": () => new Response(file(), { headers: { etag: '"1"' } }),
    };
    const { port } = t.serveBun({ routes: replies });
    const ranges = ["0-15", "10-", "-5", "0-99999", "99999-", "5-2", "0-1,4-5", "-0"];
    const requests = [
      ...Object.keys(replies).map((target) => [target, []]),
      ...ranges.map((range) => ["/file", [`Range: bytes=${range}`]]),
      ["/tagged", ["Range: bytes=0-1", 'If-Range: "1"']],
      ["/tagged", ["Range: bytes=0-1", 'If-Range: "2"']],
    ];
    for (const [n, [target, lines]] of requests.entries()) {
      const { status, body } = await exchange(port, target, { lines });
      const { end } = (await seen.settled(n + 1))[n];
      assert.deepEqual([target, lines, outcome(end)], [target, lines, [status, body.length]]);
    }
  },

  async "a missing file is an error with the status that was sent"(t) {
    const seen = t.record(HTTP);
    const fetch = () => new Response(Bun.file(`${FILE}.missing`));
    const { port } = t.serveBun({ fetch, error: () => new Response("none", { status: 404 }) });
    assert.equal((await exchange(port, "/")).status, 404);
    const { error } = await seen.one();
    assert.equal(error["http.response.status_code"], 404);
    assert.match(error["error.message"], /ENOENT/);
  },

  async "a streamed response ends when its body does"(t) {
    const upstream = await t.serveRaw((_, socket) => {
      setTimeout(() => socket.write("0\r\n\r\n"), 150);
      return "HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n1\r\na\r\n";
    });
    const seen = t.record(HTTP, injecting({ "x-id": "1" }));
    const routes = {
      "/stream": () => new Response(slowStream((controller) => controller.close())),
      "/generator": () =>
        new Response(async function* () {
          yield "a";
          await sleep(150);
        }),
      "/direct": () =>
        new Response(
          new ReadableStream({
            type: "direct",
            async pull(controller) {
              controller.write("a");
              await controller.flush();
              await sleep(150);
              controller.close();
            },
          }),
        ),
      "/proxy": () => fetch(upstream.url),
    };
    const { port } = t.serveBun({ routes });
    const responses = await Promise.all(Object.keys(routes).map((target) => exchange(port, target)));
    for (const { values } of responses) assert.deepEqual(values("x-id"), ["1"]);
    for (const { start, end } of await seen.settled(4)) {
      assert.ok(end["operation.duration"] > 140e6, start["url.path"]);
      assert.ok(!("http.response.body.size" in end), start["url.path"]);
    }
  },

  "a stream that fails halfway is an error": only(notBun13, async (t) => {
    const seen = t.record(HTTP);
    const fetch = () => new Response(slowStream((controller) => controller.error(new Error("halfway"))));
    await exchange(t.serveBun({ fetch }).port, "/");
    const { error } = await seen.one();
    const facts = ["error.type", "error.message", "http.response.status_code"].map((key) => error[key]);
    assert.deepEqual(facts, ["InternalError", "halfway", 200]);
  }),

  async "a client that leaves a stream is an abort"(t) {
    const seen = t.record(HTTP);
    const { port } = t.serveBun({ fetch: () => new Response(slowStream(() => {})) });
    const { socket, received } = connect(port, requestText("/"));
    await until(received);
    socket.destroy();
    const { error } = await seen.one();
    assert.deepEqual([error["error.type"], error["http.response.status_code"]], ["AbortError", 200]);
  },

  async "a handler that returns no Response is an error"(t) {
    const seen = t.record(HTTP);
    await exchange(t.serveBun({ fetch() {} }).port, "/");
    assert.equal((await seen.one()).error["error.message"], "The handler did not return a Response that can be sent");
    t.uncaught.length = 0;
  },
});

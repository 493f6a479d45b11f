// `Bun.serve` itself: its options, its server object, upgrades, aborts and odd requests.

import net from "node:net";
import { allOnly, isBun } from "../../harness/conditions.mjs";
import { connect, HOST, requestText, until } from "../../harness/sockets.mjs";
import { gate, next, nextTurn } from "../events.mjs";
import { ODD_REQUESTS, UPGRADE } from "../odd-requests.mjs";
import { shape } from "../portrait.mjs";

const LOCAL = { port: 0, hostname: HOST, development: false };
const ok = () => new Response("ok");

function start(t, options) {
  const server = Bun.serve(options);
  t.after(() => void server.stop(true));
  return server;
}

const upgrading = (makeOptions) => async (t) => {
  const options = makeOptions();
  const { port } = t.serveBun({
    fetch(request, server) {
      const upgraded = server.upgrade(request, options);
      t.see("upgraded", { upgraded, options });
      return upgraded ? undefined : ok();
    },
    error: (error) => new Response(error.message, { status: 500 }),
    websocket: { message: (socket, message) => void socket.send(`${message} ${socket.data === options?.data}`) },
  });
  const { socket, received } = connect(port, requestText("/", { lines: UPGRADE }));
  await until(() => received().includes("\r\n\r\n"));
  if (received().includes(" 101 ")) {
    socket.write("\x81\x82\0\0\0\0hi", "latin1");
    await until(() => /hi (true|false)/.test(received()));
  }
  t.sent("handshake and echo", received());
  socket.destroy();
  await t.ask(port, "/not-an-upgrade");
};

export default allOnly(isBun, {
  async "routes of every kind answer, and a static one stays static"(t) {
    const routes = Object.freeze({
      "/function/:id": (request) => Response.json(request.params),
      "/methods": Object.freeze({ GET: ok, POST: async (request) => new Response(await request.text()) }),
      "/static": new Response("static"),
      "/off": false,
      "/cookie": (request) => {
        request.cookies.set("a", "1");
        return ok();
      },
    });
    const { port } = start(t, Object.freeze({ ...LOCAL, routes, fetch: () => new Response("fallback") }));
    for (const target of ["/function/%C3%A9", "/methods", "/static", "/off", "/cookie"]) {
      for (const method of ["GET", "HEAD", "PUT"]) await t.ask(port, target, { method });
    }
    await t.ask(port, "/methods", { method: "POST", lines: ["Content-Length: 4"], body: "body" });
    await t.ask(t.serveBun({ routes: { "/only": ok } }).port, "/missing");
  },

  async "a handler gets Bun's own request, server and this"(t) {
    const { port, server } = t.serveBun({
      fetch(request, given, ...rest) {
        t.see("arguments", { request: shape(request), rest, isServer: given === server, isThis: this === server });
        t.see("state", [request.bodyUsed, request.signal.aborted, request.headers, given.requestIP(request).address]);
        return ok();
      },
    });
    await t.ask(port, "/", { lines: ["X-Own: 1"] });
    t.see("server", [shape(server), Object.keys(Object.getPrototypeOf(server)), server.reload, server.upgrade]);
  },

  async "a request and its response read the same after they are sent"(t) {
    for (const body of ["text", "wíde 車", new Uint8Array([66, 77, 1]), new Blob(["b"], { type: "a/b" })]) {
      let kept;
      const { port } = t.serveBun({
        fetch() {
          kept = new Response(body, { headers: { "Content-Type": "a/b" } });
          return kept;
        },
      });
      await t.ask(port, "/");
      t.see("response", [shape(kept), kept.bodyUsed, kept.status]);
      t.see("headers of a sent Response", kept.headers);
      await t.attempt("text", () => kept.text());
    }
  },

  async "reload takes a new handler, and the same options twice"(t) {
    const { port, server } = t.serveBun({ fetch: ok });
    const options = { fetch: () => new Response("second"), routes: { "/route": ok } };
    const before = { ...options };
    for (let round = 0; round < 2; round++) {
      t.see("returned", server.reload(options) === server);
      for (const target of ["/", "/route"]) await t.ask(port, target);
    }
    t.see("options", [options, options.fetch === before.fetch, options.routes["/route"] === ok]);
  },

  async "options are read from a class with private fields, and pass through"(t) {
    class Application {
      #limit = 4;
      port = 0;
      hostname = HOST;
      development = false;
      get maxRequestBodySize() {
        return this.#limit;
      }
      fetch() {
        return ok();
      }
    }
    const { port } = start(t, new Application());
    await t.ask(port, "/");
    await t.ask(port, "/", { method: "POST", lines: ["Content-Length: 9"], body: "too large" });
  },

  async "options that are not enumerable pass through"(t) {
    const options = Object.defineProperty({ ...LOCAL, fetch: ok }, "maxRequestBodySize", { value: 4 });
    await t.ask(start(t, options).port, "/", { method: "POST", lines: ["Content-Length: 9"], body: "too large" });
  },

  async "invalid options are refused in Bun's words"(t) {
    const invalid = [undefined, 5, LOCAL, { ...LOCAL, fetch: 5 }, { ...LOCAL, routes: { bad: ok } }];
    invalid.push({ ...LOCAL, routes: [] }, { ...LOCAL, routes: { "/": 5 } }, { ...LOCAL, fetch: ok, error: 5 });
    for (const options of invalid) await t.attempt("serve", () => typeof start(t, options));
  },

  async "server.fetch gives the handler's own Response"(t) {
    for (const make of [ok, () => new Response(null, { status: 204 }), () => new Response(new Blob(["b"]))]) {
      const made = make();
      const { server, url } = t.serveBun({ fetch: () => made });
      const response = await server.fetch(new Request(url));
      t.see(`is the handler's own ${response.status}`, response === made);
      t.see("body", await response.text());
    }
  },

  async "the error handler gets what was thrown, and may fail too"(t) {
    for (const thrown of [new Error("thrown"), "a string", undefined, null]) {
      for (const error of [ok, () => undefined, () => Promise.reject(new Error("again")), async () => ok()]) {
        const { port } = t.serveBun({
          fetch() {
            throw thrown;
          },
          error(given) {
            t.see("given", [given, given === thrown]);
            return error();
          },
        });
        await t.ask(port, "/");
      }
    }
  },

  async "a promise of another kind is treated as Bun treats it"(t) {
    class Watched extends Promise {
      // biome-ignore lint/suspicious/noThenProperty: Bun does not call it, and so nobody else may
      then(...args) {
        t.see("then", "called");
        return super.then(...args);
      }
    }
    const { port } = t.serveBun({ fetch: () => new Watched((resolve) => setImmediate(() => resolve(ok()))) });
    await t.ask(port, "/");
  },

  "an upgrade echoes a message": upgrading(() => undefined),
  "an upgrade keeps its data and headers": upgrading(() => ({ data: { id: 1 }, headers: { "X-Own": "1" } })),
  "an upgrade chooses a subprotocol": upgrading(() => ({ headers: { "Sec-WebSocket-Protocol": "second" } })),
  "an upgrade with invalid headers fails alike": upgrading(() => ({ headers: { "bad name": "1" } })),

  async "odd requests are answered alike"(t) {
    const { port } = t.serveBun({ fetch: (request) => new Response(request.url) });
    for (const [target, options] of ODD_REQUESTS) await t.ask(port, target, options);
  },

  async "an aborted request signals its handler, and the next is served"(t) {
    const [arrived, aborted] = [gate(), gate()];
    const { port, server } = t.serveBun({
      fetch(request) {
        if (!request.url.endsWith("/slow")) return ok();
        request.signal.addEventListener("abort", () => aborted.open(request.signal.reason));
        arrived.open();
        return new Promise(() => {});
      },
    });
    const { socket } = connect(port, requestText("/slow"));
    await arrived;
    await nextTurn();
    t.see("pending", server.pendingRequests);
    socket.destroy();
    t.see("reason", await aborted);
    await t.ask(port, "/");
  },

  async "a stream is cancelled when its client leaves"(t) {
    const cancelled = gate();
    const source = { start: (controller) => controller.enqueue("first"), cancel: cancelled.open };
    const { port } = t.serveBun({ fetch: () => new Response(new ReadableStream(source)) });
    const { socket, received } = connect(port, requestText("/"));
    await until(() => received().includes("first\r\n"));
    t.sent("so far", received());
    socket.destroy();
    t.see("reason", await cancelled);
  },

  async "a stream that fails halfway breaks the response alike"(t) {
    const started = gate();
    const source = {
      start(controller) {
        controller.enqueue("first");
        started.open(controller);
      },
    };
    const { port } = t.serveBun({ fetch: () => new Response(new ReadableStream(source)) });
    const { socket, received } = connect(port, requestText("/"));
    await until(() => received().includes("first\r\n"));
    (await started).error(new Error("halfway"));
    await until(() => socket.destroyed || received().endsWith("0\r\n\r\n"));
    t.sent("response", received());
    socket.destroy();
  },

  async "a Unix socket serves alike"(t) {
    const unix = `${t.folder()}/socket`;
    start(t, { unix, development: false, fetch: (request) => new Response(request.url) });
    const socket = net.connect(unix).setEncoding("latin1");
    socket.write(requestText("/"));
    t.sent("response", await next(socket, "data"));
    socket.destroy();
  },
});

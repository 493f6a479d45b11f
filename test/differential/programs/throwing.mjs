// An exception from any listener or callback must go where it goes without tracehook. Each scene is one exchange with its
// listeners named, and is played once for each name, with that listener throwing.

import http from "node:http";
import http2 from "node:http2";
import https from "node:https";
import { isBun, isNode, notBun13, only, since } from "../../harness/conditions.mjs";
import { answerOk, openSession, serveHttp2 } from "../../harness/http2.mjs";
import { certificate, closedPort, connect, HOST, listen, rawServer, requestText } from "../../harness/sockets.mjs";
import { gate, nextTurn } from "../events.mjs";

const OK = "HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\nok";
const HALF = "HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\nhalf";
const POST = requestText("/", { method: "POST", lines: ["Content-Length: 4"], body: "body" });
const SETTLING_TURNS = 6;

const ignore = () => {};

/** Whether a request arrives before a throw ends its scene is a race, so this server notes none. */
const serve = (t, ...args) => t.keep(rawServer(...args));

/** `play(t, at)` sets the scene. `at(point)` is a listener, and `at.on(emitter, prefix)` adds those named with a prefix. */
function scene(name, points, play, condition = () => true) {
  const cases = points.map((chosen) => {
    async function run(t) {
      const reached = gate();
      let hasThrown = false;
      const at = (point) => () => {
        if (point !== chosen || hasThrown) return;
        hasThrown = true;
        reached.open();
        throw new Error(`from ${point}`);
      };
      at.on = (emitter, prefix) => {
        const own = points.filter((point) => point.startsWith(`${prefix} on `));
        for (const point of own) emitter.on(point.split(" ").at(-1), at(point));
        return emitter.on("error", ignore);
      };
      await play(t, at);
      await reached;
      for (let turn = 0; turn < SETTLING_TURNS; turn++) await nextTurn();
      t.see("thrown", chosen);
    }
    return [`${name}: ${chosen}`, only(condition, run)];
  });
  return Object.fromEntries(cases);
}

const events = (prefix, ...names) => names.map((name) => `${prefix} on ${name}`);

function send(t, port, text) {
  const { socket } = connect(port, text);
  t.after(() => socket.destroy());
  return socket;
}

function answering(at) {
  return (request, response) => {
    at.on(response, "response");
    at.on(request, "request").on("end", () => {
      response.write("o", at("write's callback"));
      response.end("k", at("end's callback"));
    });
    request.resume();
    at("handler")();
  };
}

const SERVED = [
  "handler",
  ...events("request", "data", "end"),
  ...events("response", "finish"),
  "write's callback",
  "end's callback",
];

function calling(answer, options = {}) {
  return async (t, at) => {
    const { secure } = options;
    const { url } = await serve(t, typeof answer === "string" ? () => answer : answer, { secure });
    const request = (secure ? https : http).request(url, { agent: false, ca: secure?.cert, ...options }, (response) => {
      at.on(response, "response").resume();
      at("callback")();
    });
    t.after(() => request.destroy());
    at.on(request, "request").end(at("end's callback"));
  };
}

const CALLED = ["callback", ...events("response", "data", "end")];

/** The same calls, after one that has left its connection open and tracehook with nothing to wait for. */
async function reusing(t, at) {
  const { url } = await serve(t);
  const agent = new http.Agent({ keepAlive: true, maxSockets: 1 });
  t.after(() => agent.destroy());
  http.get(url, { agent }, (response) => response.resume()).on("error", ignore);
  at.on(
    http.get(url, { agent }, (response) => {
      at.on(response, "response").resume();
      at("callback")();
    }),
    "request",
  );
}

const nodeServers = {
  ...scene("a node:http server", SERVED, async (t, at) => send(t, (await t.serveNode(answering(at))).port, POST)),

  ...scene(
    "a node:http server, as it lets go",
    [...events("request", "close"), ...events("response", "prefinish", "close")],
    async (t, at) => send(t, (await t.serveNode(answering(at))).port, POST),
    notBun13,
  ),

  ...scene("a node:https server", SERVED, async (t, at) => {
    const { url } = await t.keep(listen(https.createServer(certificate, answering(at)), "https"));
    const request = https.request(url, { method: "POST", ca: certificate.cert, agent: false }).on("error", ignore);
    t.after(() => request.destroy());
    request.end("body");
  }),

  ...scene(
    "a server whose sockets have a data listener",
    ["/first", "/pipelined", "/pipelined, once answered"],
    async (t, at) => {
      const { port, server } = await t.serveNode(({ url }, response) => {
        at(url)();
        response.end();
        at(`${url}, once answered`)();
      });
      server.on("connection", (socket) => socket.on("data", ignore));
      send(t, port, requestText("/first") + requestText("/pipelined"));
    },
    isNode,
  ),

  ...scene(
    "a server's other events",
    events("server", "connection", "upgrade", "connect", "checkContinue", "checkExpectation", "clientError"),
    async (t, at) => {
      const { port, server } = await t.serveNode(ignore);
      for (const event of ["upgrade", "connect"]) server.on(event, (_, socket) => t.after(() => socket.destroy()));
      at.on(server, "server");
      send(t, port, requestText("/", { lines: ["Connection: Upgrade", "Upgrade: other"] }));
      send(t, port, requestText("example.test:80", { method: "CONNECT" }));
      for (const wish of ["100-continue", "more"]) send(t, port, requestText("/", { lines: [`Expect: ${wish}`] }));
      send(t, port, "nonsense\r\n\r\n");
    },
    isNode,
  ),

  ...scene(
    "a client that leaves",
    [...events("request", "aborted", "error", "close"), ...events("response", "close")],
    async (t, at) => {
      const { port } = await t.serveNode((request, response) => {
        at.on(request, "request");
        at.on(response, "response");
        socket.destroy();
      });
      const socket = send(t, port, POST.slice(0, -2));
    },
    notBun13,
  ),

  ...scene(
    "a response that takes too long",
    ["timeout"],
    async (t, at) => send(t, (await t.serveNode((_, response) => response.setTimeout(5, at("timeout")))).port, POST),
    isNode,
  ),
};

const nodeClients = {
  ...scene("http.request", [...CALLED, ...events("request", "socket", "finish", "response")], calling(OK)),
  ...scene(
    "http.request, as it lets go",
    ["end's callback", ...events("request", "close"), ...events("response", "close")],
    calling(OK),
    notBun13,
  ),
  ...scene("https.request", CALLED, calling(OK, { secure: certificate })),
  ...scene("a call that waits for its socket", CALLED, reusing),
  ...scene("a 204", ["callback", ...events("response", "end")], calling("HTTP/1.1 204 No Content\r\n\r\n")),
  ...scene("a HEAD", ["callback"], calling("HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\n", { method: "HEAD" })),
  ...scene(
    "a chunked response",
    CALLED,
    calling("HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nok\r\n0\r\nA: 1\r\n\r\n"),
  ),
  ...scene(
    "interim responses",
    events("request", "continue", "information"),
    calling(`HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 103 Early Hints\r\n\r\n${OK}`),
    notBun13,
  ),
  ...scene(
    "an upgrade",
    events("request", "upgrade"),
    calling("HTTP/1.1 101 Switching\r\nConnection: Upgrade\r\nUpgrade: other\r\n\r\n", {
      headers: { Connection: "Upgrade", Upgrade: "other" },
    }),
    notBun13,
  ),
  ...scene(
    "a response that is cut short",
    events("response", "aborted", "error", "close"),
    calling((_, socket) => void socket.end(HALF)),
    notBun13,
  ),
  ...scene("a response that never comes", events("request", "timeout"), calling(ignore, { timeout: 50 }), notBun13),
  ...scene("a refused connection", events("request", "error"), async (_, at) => {
    at.on(http.get({ host: HOST, port: await closedPort() }), "request");
  }),
};

function upload(t, url) {
  const stream = openSession(t, url).request({ ":method": "POST" });
  return stream.on("error", ignore).resume().end("body");
}

const http2Scenes = {
  ...scene(
    "an HTTP/2 server",
    [
      ...events("server", "session", "stream"),
      ...events("session", "stream"),
      ...events("stream", "data", "end", "wantTrailers", "finish", "close"),
      "write's callback",
    ],
    async (t, at) => {
      const { url, server } = await serveHttp2(t, {
        session: (session) => at.on(session, "session"),
        stream(stream) {
          stream.on("wantTrailers", () => stream.sendTrailers({ a: "1" }));
          stream.on("end", () => {
            stream.respond({}, { waitForTrailers: true });
            stream.write("o", at("write's callback"));
            stream.end("k");
          });
          at.on(stream, "stream");
        },
      });
      at.on(server, "server");
      upload(t, url);
    },
    notBun13,
  ),

  ...scene(
    "an HTTP/2 server's compatibility API",
    [...SERVED, ...events("response", "close")],
    async (t, at) => upload(t, (await serveHttp2(t, { request: answering(at) })).url),
    notBun13,
  ),

  ...scene(
    "an HTTP/2 client",
    events("stream", "finish", "response", "data", "end", "close"),
    async (t, at) =>
      at.on(
        upload(t, (await serveHttp2(t, { stream: (each) => answerOk(each.on("error", ignore).resume()) })).url),
        "stream",
      ),
    notBun13,
  ),

  ...scene(
    "an HTTP/2 stream that is reset",
    events("stream", "error", "close"),
    async (t, at) => {
      const reset = (stream) => stream.on("error", ignore).close(http2.constants.NGHTTP2_INTERNAL_ERROR);
      at.on(upload(t, (await serveHttp2(t, { stream: reset })).url), "stream");
    },
    (runtime) => isNode(runtime) || since("bun", "1.5")(runtime),
  ),
};

const grpcScenes = scene(
  "a gRPC call that waited for its connection",
  ["callback", ...events("call", "metadata", "status")],
  async (t, at) => {
    const grpc = await import("@grpc/grpc-js");
    const stream = (each) => {
      each
        .on("error", ignore)
        .resume()
        .on("wantTrailers", () => each.sendTrailers({ "grpc-status": "0" }));
      each.respond({ "content-type": "application/grpc" }, { waitForTrailers: true });
      each.end(Buffer.alloc(5));
    };
    const { port } = await serveHttp2(t, { stream });
    const client = new grpc.Client(`${HOST}:${port}`, grpc.credentials.createInsecure(), {
      "grpc.enable_http_proxy": 0,
    });
    t.after(() => client.close());
    at.on(client.makeUnaryRequest("/a/b", Buffer.from, String, "", at("callback")), "call");
  },
  notBun13,
);

const fetchScenes = {
  ...scene("fetch", ["then", "the body's then", "a reader's then", "catch"], async (t, at) => {
    const { url } = await serve(t);
    const [text, reader] = [(await fetch(url)).text(), (await fetch(url)).body.getReader()];
    const refused = fetch(`http://${HOST}:${await closedPort()}`);
    const [sent, read] = [fetch(url), reader.read()];
    sent.then(at("then"));
    text.then(at("the body's then"));
    read.then(at("a reader's then"));
    refused.catch(at("catch"));
    await Promise.allSettled([sent, text, read, refused]);
  }),

  ...scene("a fetch that is aborted", ["abort"], async (t, at) => {
    const controller = new AbortController();
    const { url } = await serve(t, () => controller.abort());
    controller.signal.addEventListener("abort", at("abort"));
    await fetch(url, { signal: controller.signal }).catch(ignore);
  }),

  ...scene(
    "undici's handlers",
    ["onConnect", "onHeaders", "onData", "onComplete"],
    async (t, at) => {
      const client = new (await import("undici")).Pool((await serve(t)).url, { connections: 1 });
      t.after(() => client.destroy());
      // The second call waits in the pool's queue.
      client.request({ path: "/", method: "GET" }).then(({ body }) => body.dump(), ignore);
      const handler = Object.fromEntries(["onConnect", "onHeaders", "onData", "onComplete"].map((n) => [n, at(n)]));
      client.dispatch({ path: "/", method: "GET" }, { ...handler, onError: (error) => t.see("onError", error) });
    },
    isNode,
  ),
};

const bunServers = {
  ...scene(
    "Bun.serve",
    ["fetch", "fetch, later", "a route", "error", "pull", "a direct pull", "a generator", "abort", "open", "message"],
    async (t, at) => {
      const closing = (point) => (controller) => {
        at(point)();
        controller.close();
      };
      async function* generate() {
        yield "o";
        at("a generator")();
      }
      const answer = (point) => () => at(point)() ?? new Response("ok");
      const { port, url } = t.serveBun({
        fetch: answer("fetch"),
        routes: {
          "/later": () => nextTurn().then(answer("fetch, later")),
          "/route": answer("a route"),
          "/error": () => Promise.reject(new Error("for the error handler")),
          "/pull": () => new Response(new ReadableStream({ pull: closing("pull") })),
          "/direct": () => new Response(new ReadableStream({ type: "direct", pull: closing("a direct pull") })),
          "/generator": () => new Response(generate()),
          "/abort": ({ signal }) => {
            signal.addEventListener("abort", at("abort"));
            leaving.destroy();
            return new Promise(ignore);
          },
          "/socket": (request, server) => void server.upgrade(request),
        },
        error(error) {
          if (error.message === "for the error handler") at("error")();
          else t.see("error handler", error);
          return new Response("failed", { status: 500 });
        },
        websocket: { open: at("open"), message: at("message") },
      });
      for (const path of ["/", "/later", "/route", "/error", "/pull", "/direct", "/generator"]) {
        await fetch(url + path).then(
          (response) => response.text().then(() => t.see(path, response.status), ignore),
          ignore,
        );
      }
      const leaving = send(t, port, requestText("/abort"));
      const socket = new WebSocket(`ws://${HOST}:${port}/socket`);
      t.after(() => socket.close());
      await new Promise((resolve) => Object.assign(socket, { onopen: resolve, onerror: resolve }));
      if (socket.readyState === WebSocket.OPEN) socket.send("message");
    },
    isBun,
  ),
};

export default {
  ...nodeServers,
  ...nodeClients,
  ...http2Scenes,
  ...grpcScenes,
  ...fetchScenes,
  ...bunServers,

  async "the server and the client still work after all that"(t) {
    await t.ask((await t.serveNode((_, response) => response.end("ok"))).port, "/");
    t.see("body", await (await fetch((await t.serveRaw()).url)).text());
  },
};

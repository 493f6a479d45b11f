// `node:http` and `node:https` servers.

import { AsyncLocalStorage } from "node:async_hooks";
import http from "node:http";
import https from "node:https";
import { Readable } from "node:stream";
import tls from "node:tls";
import { notBun13, only } from "../../harness/conditions.mjs";
import { certificate, connect, HOST, listen, requestText, until } from "../../harness/sockets.mjs";
import { gate, next, trail } from "../events.mjs";
import { ODD_REQUESTS, UPGRADE } from "../odd-requests.mjs";
import { outcome, shape } from "../portrait.mjs";

const BAGGAGE = ["baggage: user=aborted", `traceparent: 00-${"a".repeat(32)}-${"b".repeat(16)}-01`];

function withTrailer(response) {
  response.addTrailers({ "X-Sum": "1" });
  return response;
}

const ANSWERS = {
  "an implicit head": (response) => response.end("wíde 車"),
  "no body": (response) => response.end(),
  "a 204": (response) => response.writeHead(204).end(),
  "headers set one by one": (response) => response.setHeader("X-Own", ["1", "2"]).setHeader("N", 5).end("ok"),
  "a head from a frozen object": (response) => response.writeHead(201, "Made", Object.freeze({ "X-Own": "1" })).end(),
  "a head from a flat array": (response) => response.writeHead(200, ["X-Own", "1", "X-Own", "2"]).end("ok"),
  "a head from pairs": (response) =>
    response
      .writeHead(200, [
        ["Set-Cookie", "a=1"],
        ["Set-Cookie", "b=2"],
      ])
      .end("ok"),
  "a head from both kinds of header": (response) => response.setHeader("A", "1").writeHead(200, { B: "2" }).end("ok"),
  "a Latin-1 header": (response) => response.setHeader("X-Own", "caf\xe9").end(Buffer.from("ok")),
  "an encoded body": (response) => response.end("6869", "hex"),
  "a flushed head": (response) => {
    response.flushHeaders();
    return response.end("late");
  },
  "several writes": (response) => [response.write("a"), response.write(Buffer.from("b")), response.end("c")].at(-1),
  "a piped body": (response) => Readable.from(["piped"]).pipe(response),
  "an invalid status": (response) => response.writeHead(1000),
  "an implicit head with trailers": (response) => withTrailer(response).end("a"),
  "trailers after a write": (response) => [response.write("a"), withTrailer(response).end()].at(-1),
  "trailers before a write": (response) => [withTrailer(response).write("a"), response.end()].at(-1),
  "trailers with a declared length": (response) => withTrailer(response).setHeader("Content-Length", 1).end("a"),
  "trailers with a flushed head": (response) => [withTrailer(response).flushHeaders(), response.end("a")].at(-1),
  "an implicit head that announces trailers": (response) =>
    (response.req.method === "HEAD" ? response : response.setHeader("Trailer", "X-Sum")).end("a"),
  "an implicit head with an invalid status": (response) => Object.assign(response, { statusCode: 1000 }).end("a"),
  "an implicit head with a status as text": (response) => Object.assign(response, { statusCode: "201" }).end("a"),
  "an implicit head with an invalid reason": (response) => Object.assign(response, { statusMessage: "車" }).end("a"),
  "an invalid header": (response) => response.writeHead(200, { "bad name": "1" }),
  "an invalid chunk": (response) => response.end(5),
  "a second head": (response) => response.writeHead(200).writeHead(201),
  "a second end": (response) => response.end("once").end(),
};

const answering = (answer) => async (t) => {
  for (const method of ["GET", "HEAD"]) {
    const over = gate();
    const { port, server } = await t.serveNode(async function (request, response) {
      const seen = { request: shape(request), response: shape(response), isThis: this === server };
      const events = trail(response, ["finish", "close"]);
      const result = await outcome(() => answer(response) === response);
      const headers = response.getHeaders();
      if (result.threw) Object.assign(response, { statusCode: 500, statusMessage: "No" }).end();
      over.open({ seen, result, headers, events, response });
    });
    await t.ask(port, "/", { method });
    const { seen, result, headers, events, response } = await over;
    await until(() => events.includes("finish"));
    t.see("handler", [seen, result, events[0], response.statusCode, response.headersSent]);
    t.see("headers after the head", headers);
  }
};

export default {
  ...Object.fromEntries(Object.entries(ANSWERS).map(([name, answer]) => [name, answering(answer)])),

  async "a server keeps its own keys and listeners"(t) {
    const { port, server } = await t.serveNode((_, response) => response.end());
    await t.ask(port, "/");
    t.see("server", shape(server));
    t.see("emit", [server.emit("nothing"), await outcome(() => server.emit("error", new Error("unheard")))]);
  },

  async "a request's body is left for the handler, in the handler's context"(t) {
    const storage = new AsyncLocalStorage();
    const { port } = await t.serveNode((request, response) => {
      t.see("before", [request.readableFlowing, request.readableDidRead, request.rawHeaders, request.headers]);
      storage.run("own", async () => {
        let body = "";
        for await (const chunk of request) body += chunk;
        response.end(`${body} ${storage.getStore()}`);
      });
    });
    await t.ask(port, "/", { method: "POST", lines: ["Content-Length: 4"], body: "body" });
    await t.ask(port, "/", { method: "POST", lines: ["Transfer-Encoding: chunked"], body: "1\r\na\r\n0\r\n\r\n" });
  },

  async "a library that patches writeHead is called once"(t) {
    const { port } = await t.serveNode((_, response) => {
      const { writeHead } = response;
      response.writeHead = function (...args) {
        t.see("writeHead", args);
        return writeHead.apply(this.setHeader("X-Own", "late"), args);
      };
      response.end("ok");
    });
    await t.ask(port, "/");
  },

  async "objects of the application's making can be emitted"(t) {
    const server = http.createServer((request, response) => t.see("handler", [request, response]));
    t.see("emitted", [server.emit("request", { url: "/" }, {}), server.emit("request")]);
  },

  async "odd requests are answered alike"(t) {
    const { port } = await t.serveNode((request, response) => response.end(request.url));
    for (const [target, options] of ODD_REQUESTS) await t.ask(port, target, options);
  },

  async "Expect: 100-continue is answered alike"(t) {
    const { port } = await t.serveNode((request, response) => request.resume().on("end", () => response.end("done")));
    const lines = ["Expect: 100-continue", "Content-Length: 2"];
    const { socket, received } = connect(port, requestText("/", { method: "PUT", lines }));
    await until(() => received().includes("100"));
    socket.write("ok");
    await until(() => received().endsWith("done"));
    t.sent("responses", received());
  },

  "pipelined requests are answered in order": only(notBun13, async (t) => {
    const { port } = await t.serveNode((request, response) => setImmediate(() => response.end(request.url)));
    const { received } = connect(port, requestText("/first") + requestText("/second"));
    await until(() => received().endsWith("/second"));
    t.sent("responses", received());
  }),

  "an upgrade hands over the raw socket": only(notBun13, async (t) => {
    const { port, server } = await t.serveNode();
    server.on("upgrade", (request, socket, head) => {
      t.see("upgrade", [shape(request), shape(socket).listeners, head]);
      t.see("socket keys", shape(socket).keys);
      socket.end("HTTP/1.1 101 Switching Protocols\r\n\r\nraw");
    });
    const { received } = connect(port, requestText("/", { lines: UPGRADE }));
    await until(() => received().endsWith("raw"));
    t.sent("response", received());
  }),

  async "a response destroyed halfway breaks alike"(t) {
    const written = gate();
    const { port } = await t.serveNode((_, response) => response.write("first", () => written.open(response)));
    const { received, closed } = connect(port, requestText("/"));
    await until(() => received().endsWith("first\r\n"));
    (await written).destroy();
    await closed;
    t.sent("response", received());
  },

  "an aborted request's baggage reaches no later call, nor one from outside it": only(notBun13, async (t) => {
    const upstream = await t.serveRaw();
    const [arrived, aborted, tick] = [gate(), gate(), gate()];
    const timerCall = tick.then(async () => (await fetch(`${upstream.url}/timer`)).text());
    const { port } = await t.serveNode(async (request, response) => {
      if (request.url !== "/slow") return response.end(await (await fetch(upstream.url)).text());
      request.on("close", () => aborted.open([request.aborted, response.headersSent]));
      arrived.open();
      tick.open();
    });
    const { socket } = connect(port, requestText("/slow", { method: "PUT", lines: [...BAGGAGE, "Content-Length: 9"] }));
    await Promise.all([arrived, timerCall]);
    socket.destroy();
    t.see("aborted", await aborted);
    const kept = connect(port, "");
    for (let count = 1; count <= 3; count++) {
      await t.ask(port, "/");
      kept.socket.write(requestText("/"));
      await until(() => kept.received().split("\r\n\r\nok").length > count);
    }
  }),

  async "an https server answers alike"(t) {
    const server = https.createServer(certificate, (_, response) => response.end("secure"));
    const { port } = await t.keep(listen(server, "https"));
    const socket = tls.connect({ port, host: HOST, ca: certificate.cert }).setEncoding("latin1");
    let received = "";
    socket.on("data", (chunk) => {
      received += chunk;
    });
    await next(socket, "secureConnect");
    socket.write(requestText("/"));
    await until(() => received.endsWith("secure"));
    t.sent("response", received);
    socket.destroy();
  },
};

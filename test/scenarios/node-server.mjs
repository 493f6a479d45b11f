// What is particular to `node:http` servers: heads, bodies, pipelining and broken connections.

import assert from "node:assert/strict";
import { AsyncLocalStorage } from "node:async_hooks";
import http from "node:http";
import https from "node:https";
import { pipeline, Readable } from "node:stream";
import { InstrumentKind, tracing } from "../../index.mjs";
import { isNode, notBun13, only } from "../harness/conditions.mjs";
import { injecting } from "../harness/recorder.mjs";
import { certificate, connect, exchange, listen, requestText, responseTo, sleep, until } from "../harness/sockets.mjs";

const { HTTP } = InstrumentKind;

export default {
  async "an https request is counted once, with its scheme"(t) {
    const seen = t.record(HTTP, injecting({ "x-id": "1" }));
    const server = https.createServer(certificate, (_, response) => response.end("ok"));
    const { url } = await t.keep(listen(server, "https"));
    const response = await responseTo(https.get(`${url}/a`, { ca: certificate.cert }));
    assert.equal(response.headers["x-id"], "1");
    assert.equal((await seen.one()).start["url.full"], `${url}/a`);
  },

  async "a streamed response ends with its body, and counts bytes"(t) {
    const seen = t.record(HTTP, { captureAttributes: { responseTrailers: ["x-sum"] } });
    const { port } = await t.serveNode(async (_, response) => {
      response.write("é");
      response.write("00ff", "hex");
      await sleep(100);
      assert.deepEqual(Object.keys(seen.operations[0]), ["id", "start", "progress"]);
      response.end(new Uint8Array(3));
    });
    await exchange(port, "/");
    const { end } = await seen.one();
    assert.equal(end["http.response.body.size"], 7);
    assert.ok(end["operation.duration"] > 90e6);
  },

  "named trailers are captured": only(notBun13, async (t) => {
    const seen = t.record(HTTP, { captureAttributes: { responseTrailers: ["x-sum"] } });
    const { port } = await t.serveNode((_, response) => {
      response.write("a");
      response.addTrailers({ "X-Sum": "1", "X-Other": "2" });
      response.end();
    });
    await exchange(port, "/");
    const trailers = Object.entries((await seen.one()).end).filter(([key]) => key.includes("trailer"));
    assert.deepEqual(trailers, [["http.response.trailer.x-sum", "1"]]);
  }),

  async "a trailer that the framing cannot carry is not reported"(t) {
    const seen = t.record(HTTP, { captureAttributes: { responseTrailers: ["x-sum"] } });
    const { port } = await t.serveNode((_, response) => {
      response.setHeader("content-length", 1).addTrailers({ "X-Sum": "1" });
      response.end("a");
    });
    await exchange(port, "/");
    assert.ok(!("http.response.trailer.x-sum" in (await seen.one()).end));
  },

  async "every form of writeHead gets one injected header, and is not modified"(t) {
    const seen = t.record(HTTP, injecting({ "x-id": "ours" }));
    const forms = [
      { "X-Id": "app", "Content-Type": "a/b" },
      ["X-Id", "app", "Content-Type", "a/b"],
      [
        ["X-Id", "app"],
        ["Content-Type", "a/b"],
      ],
    ].map(Object.freeze);
    const { port } = await t.serveNode(({ url }, response) => response.writeHead(202, "Fine", forms[url[1]]).end("ok"));
    for (const n of forms.keys()) {
      const { values, firstLine } = await exchange(port, `/${n}`);
      assert.deepEqual([firstLine, values("x-id"), values("content-type")], ["HTTP/1.1 202 Fine", ["ours"], ["a/b"]]);
    }
    for (const { end } of await seen.settled(3)) assert.equal(end["http.response.header.content-type"], "a/b");
  },

  async "a throwing handler is an error, and the application still gets its exception"(t) {
    const seen = t.record(HTTP);
    const thrown = new Error("boom");
    const { port } = await t.serveNode(() => {
      throw thrown;
    });
    const { socket } = connect(port, requestText("/"));
    const { error } = await seen.one();
    socket.destroy();
    assert.deepEqual([error["error.type"], error["error.message"]], ["InternalError", "boom"]);
    assert.equal(error["error.stack_trace"], thrown.stack);
    assert.equal(await until(() => t.uncaught.pop()), thrown);
  },

  "a body that fails halfway is an error with the status that was sent": only(notBun13, async (t) => {
    const seen = t.record(HTTP);
    async function* body() {
      yield "a";
      await sleep(20);
      throw new Error("halfway");
    }
    const { port } = await t.serveNode((_, response) => pipeline(Readable.from(body()), response, () => {}));
    await exchange(port, "/");
    const { error } = await seen.one();
    const facts = ["error.type", "error.message", "http.response.status_code"].map((key) => error[key]);
    assert.deepEqual(facts, ["InternalError", "halfway", 200]);
  }),

  "a client that leaves in the middle of a large body is an abort": only(isNode, async (t) => {
    const seen = t.record(HTTP);
    const { port } = await t.serveNode((_, response) => response.end(Buffer.alloc(64e6)));
    const { socket } = connect(port, requestText("/"));
    socket.once("data", () => socket.destroy());
    assert.equal((await seen.one()).error["error.type"], "AbortError");
  }),

  "a malformed body is a ParseError": only(notBun13, async (t) => {
    const seen = t.record(HTTP);
    const { port } = await t.serveNode((request) => request.on("error", () => {}).resume());
    const { socket } = connect(port, requestText("/", { method: "POST", lines: ["Transfer-Encoding: chunked"] }));
    await until(() => seen.operations.length);
    socket.write("not a chunk\r\n");
    assert.equal((await seen.one()).error["error.type"], "ParseError");
  }),

  "the server's timeout is a TimeoutError": only(notBun13, async (t) => {
    const seen = t.record(HTTP);
    const { server, port } = await t.serveNode(() => {});
    server.setTimeout(50);
    connect(port, requestText("/"));
    assert.equal((await seen.one()).error["error.type"], "TimeoutError");
  }),

  "pipelined requests all fail when their connection closes": only(notBun13, async (t) => {
    const seen = t.record(HTTP);
    const { port } = await t.serveNode((request) => request.resume());
    const { socket } = connect(port, requestText("/").repeat(3));
    await until(() => seen.operations.length === 3);
    socket.destroy();
    for (const { error } of await seen.settled(3)) assert.equal(error["error.type"], "AbortError");
  }),

  async "a request emitted again from checkContinue is counted once"(t) {
    const seen = t.record(HTTP);
    const { server, port } = await t.serveNode((_, response) => response.end("ok"));
    server.on("checkContinue", (request, response) => server.emit("request", request, response));
    await exchange(port, "/", { method: "PUT", lines: ["Expect: 100-continue", "Content-Length: 0"] });
    assert.equal((await seen.one()).end["http.response.status_code"], 200);
  },

  async "listeners for the request's body run in its context"(t) {
    const storage = new AsyncLocalStorage();
    const seen = t.record(HTTP, { withOperationContext: (id, run) => storage.run(id, run) });
    const { port } = await t.serveNode((request, response) => {
      request.resume().on("end", () => response.end(String(storage.getStore())));
    });
    const { socket, received } = connect(port, requestText("/", { method: "POST", lines: ["Content-Length: 1"] }));
    await until(() => seen.operations.length);
    socket.write("a");
    const { id } = await seen.one();
    await until(() => received().endsWith(`\r\n\r\n${id}`));
    socket.destroy();
  },

  async "listeners for the request's body see its span"(t) {
    const { finished } = await t.trace();
    const { port } = await t.serveNode((request, response) => {
      request.resume().on("end", () => response.end(tracing.current().spanId));
      response.flushHeaders();
    });
    const { socket, received } = connect(port, requestText("/", { method: "POST", lines: ["Content-Length: 1"] }));
    await until(received);
    socket.write("a");
    const [{ spanId }] = await finished(1);
    await until(() => received().includes(spanId));
    socket.destroy();
  },

  "a request's context ends with its handler, however the handler ends or was called": only(isNode, async (t) => {
    await t.trace();
    const outside = [];
    const note = (place) => () => outside.push([place, tracing.current()]);
    const { server, port } = await t.serveNode((request, response) => {
      response.end(tracing.current().spanId);
      if (request.url === "/throw") throw new Error("thrown");
    });
    const outer = new AsyncLocalStorage();
    server.on("connection", (socket) => socket.on("end", note("connection")));
    // Before Node 24, the runtime itself stays in the context of what threw.
    const throws = Number.parseInt(process.versions.node, 10) >= 24;
    const noteUncaught = note("uncaught");
    process.on("uncaughtExceptionMonitor", noteUncaught);
    t.after(() => process.off("uncaughtExceptionMonitor", noteUncaught));

    const { socket, received } = connect(port, requestText("/") + requestText("/"));
    await until(() => received().match(/\r\n\r\n[\da-f]{16}/g)?.length === 2);
    assert.equal(new Set(received().match(/\r\n\r\n[\da-f]{16}/g)).size, 2);
    socket.end();
    await until(() => outside.length === 1);
    if (throws) connect(port, requestText("/throw"));
    await until(() => t.uncaught.length === Number(throws));
    t.uncaught.length = 0;

    const { emit } = server;
    server.emit = function (event, ...args) {
      if (event !== "request") return emit.call(this, event, ...args);
      return outer.run(1, () => [emit.call(this, event, ...args), note("wrapper")()][0]);
    };
    await exchange(port, "/");
    const inner = http.createServer((_, response) => response.end());
    server.emit = function (event, ...args) {
      return event === "request" ? [inner.emit(event, ...args), note("wrapper")()][0] : emit.call(this, event, ...args);
    };
    await exchange(port, "/");
    assert.deepEqual(
      new Set(outside.map(([place]) => place)),
      new Set(["connection", ...(throws ? ["uncaught"] : []), "wrapper"]),
    );
    assert.deepEqual(
      outside.filter(([, context]) => context !== undefined),
      [],
    );
  }),

  "a pipelined response's listeners and callbacks run in its own request's context": only(notBun13, async (t) => {
    await t.trace();
    const spans = [];
    const { port } = await t.serveNode(async (request, response) => {
      const own = tracing.current().spanId;
      const note = () => spans.push([tracing.current()?.spanId, own]);
      response.on("finish", note);
      await sleep(request.url === "/slow" ? 30 : 0);
      response.write("o", note);
      response.end("k", note);
    });
    const { socket } = connect(port, requestText("/slow") + requestText("/fast"));
    await until(() => spans.length === 6);
    socket.destroy();
    for (const [found, own] of spans) assert.equal(found, own);
  }),

  "a body sent by an `end` that is not ours has its declared size or none": only(isNode, async (t) => {
    const seen = t.record(HTTP);
    const { end } = http.OutgoingMessage.prototype;
    const { port } = await t.serveNode((request, response) => {
      if (request.url === "/chunked") response.flushHeaders();
      end.call(response, "hello");
    });
    for (const target of ["/", "/chunked"]) await exchange(port, target);
    assert.deepEqual(
      (await seen.settled(2)).map(({ end }) => end["http.response.body.size"]),
      [5, undefined],
    );
  }),

  async "an upgrade ends when the socket is handed over"(t) {
    const seen = t.record(HTTP);
    const { server, port } = await t.serveNode(() => {});
    server.on("upgrade", (_, socket) => socket.destroy());
    connect(port, requestText("/ws", { lines: ["Connection: Upgrade", "Upgrade: websocket"] }));
    const { start, end } = await seen.one();
    assert.equal(start["url.path"], "/ws");
    assert.ok(!("http.response.status_code" in end));
  },

  "an absolute target loses its credentials, and a long one is cut": only(isNode, async (t) => {
    const seen = t.record(HTTP);
    const { port } = await t.serveNode((_, response) => response.end(), { maxHeaderSize: 1e6 });
    await exchange(port, "http://me:pw@other.test:81/a?b");
    await exchange(port, `/${"a".repeat(70_000)}`);
    const [absolute, long] = await seen.settled(2);
    assert.equal(absolute.start["url.full"], "http://REDACTED:REDACTED@other.test:81/a?b");
    assert.equal(long.start["url.full"].length, 65_536);
  }),

  "a made-up request with facts that are not text costs no other span": only(isNode, async (t) => {
    const { finished } = await t.trace();
    const server = http.createServer((_, response) => response.emit("finish"));
    const oddities = [{ method: "GET" }, { socket: { remoteAddress: 7 }, httpVersion: 1.1 }, { method: "PUT" }];
    for (const [n, fields] of oddities.entries()) {
      const request = Object.assign(new http.IncomingMessage({}), { url: `/${n}`, ...fields });
      server.emit("request", request, new http.ServerResponse(request));
    }
    const spans = await finished(3);
    assert.deepEqual(
      spans.map(({ name, attributes }) => `${name} ${attributes["url.path"]}`),
      ["GET /0", "HTTP /1", "PUT /2"],
    );
  }),

  "objects that the application emits itself are passed over"(t) {
    const seen = t.record(HTTP);
    let got;
    http.createServer((request) => (got = request)).emit("request", "not a request", {});
    assert.deepEqual([got, seen.calls], ["not a request", []]);
  },
};

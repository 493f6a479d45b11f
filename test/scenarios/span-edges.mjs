// Spans at the edges of a request: listeners to its end, bodies that run late, calls to oneself, redirects and Unix sockets.

import assert from "node:assert/strict";
import { mkdtempSync, rmSync } from "node:fs";
import http from "node:http";
import http2 from "node:http2";
import net from "node:net";
import { tmpdir } from "node:os";
import { propagation, ROOT_CONTEXT, trace } from "@opentelemetry/api";
import { forwarding, tracing } from "../../index.mjs";
import { answer } from "../harness/collector.mjs";
import { allOnly, current, isBun, isNode, notBun13, only, since } from "../harness/conditions.mjs";
import { answerOk, get, openSession, serveHttp2 } from "../harness/http2.mjs";
import { connect, exchange, requestText, responseTo, sleep, until } from "../harness/sockets.mjs";

const TRACE = "0af7651916cd43dd8448eb211c80319c";
const SPAN = "b7ad6b7169203331";
const SERVER = 2;
const tracer = () => trace.getTracer("app");
const ofKind = (spans, kind) => spans.filter((span) => span.kind === kind);

function annotating(_, response) {
  response.on("finish", () => trace.getActiveSpan().setAttribute("at", "finish"));
  response.end("ok");
}

async function listenOnPath(t, server) {
  const folder = mkdtempSync(`${tmpdir()}/socket-`);
  await new Promise((resolve) => server.listen(`${folder}/s`, resolve));
  t.after(() => server.close() && rmSync(folder, { recursive: true }));
  return `${folder}/s`;
}

const listeners = {
  async "a listener to a response's finish adds to its span"(t) {
    const { finished } = await t.trace();
    await exchange((await t.serveNode(annotating)).port, "/");
    assert.equal((await finished(1))[0].attributes.at, "finish");
  },

  "so does one on HTTP/2": only(notBun13, async (t) => {
    const { finished } = await t.trace({ ignoreOutgoing: "*" });
    await get(openSession(t, (await serveHttp2(t, { request: annotating })).url));
    await sleep(20);
    assert.equal((await finished(1))[0].attributes.at, "finish");
  }),

  "so does one to the close that follows": only(notBun13, async (t) => {
    const { spans } = await t.trace({ scheduleDelay: 1 });
    const { port } = await t.serveNode((_, response) =>
      response.on("close", () => trace.getActiveSpan().setAttribute("at", "close")).end(),
    );
    await exchange(port, "/");
    assert.equal((await until(() => spans[0])).attributes.at, "close");
  }),

  "and one that hears of the client leaving": only(notBun13, async (t) => {
    const { finished } = await t.trace();
    const { port } = await t.serveNode((_, response) => {
      response.on("close", () => trace.getActiveSpan().setAttribute("at", "close"));
      socket.destroy();
    });
    const { socket } = connect(port, requestText("/"));
    assert.equal((await finished(1))[0].attributes.at, "close");
  }),

  async "a flush from that listener has the span"(t) {
    const { spans } = await t.trace();
    let flushed;
    const { port } = await t.serveNode((_, response) => {
      response.on("finish", () => tracing.flush().then(() => (flushed ??= [...spans]))).end();
    });
    await exchange(port, "/");
    assert.equal((await until(() => flushed)).length, 1);
  },
};

/** Each makes two calls, the second after it has written. */
const LAZY_BODIES = {
  "an async generator": (call) => LAZY_BODIES["an async generator function"](call)(),
  "an async generator function": (call) =>
    async function* () {
      yield await call();
      await sleep(1);
      yield await call();
    },
  "an async iterable": (call) => ({ [Symbol.asyncIterator]: LAZY_BODIES["an async generator function"](call) }),
  "a direct stream": (call) =>
    new ReadableStream(
      Object.freeze({
        type: "direct",
        call,
        async pull(controller) {
          for (const _ of [1, 2]) controller.write(await this.call());
          controller.close();
        },
      }),
    ),
};

const lazyBody = (make) => async (t) => {
  const { finished } = await t.trace();
  const upstream = await t.serveRaw();
  forwarding.configure({ requestHeaders: ["x-tenant"] });
  t.after(() => forwarding.configure({}));
  const { port } = t.serveBun({
    fetch: ({ headers }) =>
      new Response(make(async () => (await fetch(`${upstream.url}/${headers.get("x-tenant")}`)).text())),
  });
  await Promise.all(["a", "b"].map((tenant) => exchange(port, "/", { lines: [`x-tenant: ${tenant}`] })));
  const spans = await finished(6);
  for (const { spanId } of ofKind(spans, SERVER))
    assert.equal(spans.filter((span) => span.parentSpanId === spanId).length, 2);
  for (const { firstLine, values } of upstream.requests) assert.equal(firstLine, `GET /${values("x-tenant")} HTTP/1.1`);
};

const onBun = allOnly(isBun, {
  ...Object.fromEntries(
    Object.entries(LAZY_BODIES).map(([name, make]) => [`the calls of ${name} belong to its request`, lazyBody(make)]),
  ),

  async "server.fetch continues its caller's trace, unless the request names another"(t) {
    const { finished } = await t.trace();
    const { server, url, port } = t.serveBun({ fetch: () => new Response("ok") });
    const own = await tracer().startActiveSpan("own", async (span) => {
      await server.fetch(`${url}/plain`);
      await server.fetch(new Request(`${url}/named`, { headers: { traceparent: `00-${TRACE}-${SPAN}-01` } }));
      await exchange(port, "/outside");
      return span.spanContext().spanId;
    });
    const parents = (await finished(3)).map((span) => [span.attributes["url.path"], span.parentSpanId]);
    assert.deepEqual(Object.fromEntries(parents), { "/plain": own, "/named": SPAN, "/outside": undefined });
  },

  async "a chunked body over the limit is a 413, and no failure"(t) {
    const { finished } = await t.trace();
    const routes = { "/thrown": async (request) => new Response(await request.text()) };
    // Before 1.5, only the handler hears of it.
    if (since("bun", "1.5")(current)) routes["/caught"] = (request) => request.text().catch(() => new Response("ok"));
    const { port } = t.serveBun({ maxRequestBodySize: 8, routes, error: () => new Response("failed") });
    for (const path of Object.keys(routes)) {
      const { socket, closed, received } = connect(
        port,
        requestText(path, { method: "POST", lines: ["Transfer-Encoding: chunked"] }),
      );
      await sleep(20);
      socket.write(`10\r\n${"a".repeat(16)}\r\n`);
      await closed;
      assert.match(received(), /^HTTP\/1.1 413/);
    }
    for (const { attributes, status } of await finished(Object.keys(routes).length)) {
      assert.deepEqual(
        [attributes["http.response.status_code"], attributes["error.type"], status],
        [413, undefined, {}],
      );
    }
  },
});

const redirected = (follow) => async (t) => {
  const { finished } = await t.trace({ propagateTo: ["*"] });
  const next = { "/0": "/1#part", "/1": "/2" };
  const { url } = await t.serveRaw(({ firstLine }) => {
    const to = next[firstLine.split(" ")[1]];
    return to ? answer(302, { lines: [`Location: ${to}`] }) : answer();
  });
  // The second chain runs on connections that the first opened.
  for (const name of ["first", "second"]) await tracer().startActiveSpan(name, () => follow(`${url}/0`));
  await follow(`${url}/2`);
  const spans = await finished(7);
  const siblings = ({ parentSpanId }) => spans.filter((span) => span.parentSpanId === parentSpanId).length;
  assert.deepEqual(spans.map(siblings).sort(), [1, 3, 3, 3, 3, 3, 3]);
  const hops = spans.map(
    ({ attributes }) =>
      `${attributes["url.full"].slice(url.length, url.length + 2)} ${attributes["http.request.resend_count"]}`,
  );
  assert.deepEqual(hops.sort(), ["/0 undefined", "/0 undefined", "/1 1", "/1 1", "/2 2", "/2 2", "/2 undefined"]);
};

function followingWith(name) {
  let dispatcher;
  return async (url) => {
    const { Agent, interceptors, request } = await import(name);
    dispatcher ??= new Agent({ connections: 1 }).compose(interceptors.redirect({ maxRedirections: 2 }));
    await (await request(url, { dispatcher })).body.text();
  };
}

const overUnixSocket =
  (call, makeServer = () => net.createServer((socket) => socket.once("data", () => socket.end(answer())))) =>
  async (t) => {
    const { finished } = await t.trace({ ignoreIncoming: "/*" });
    const path = await listenOnPath(t, makeServer());
    await call(path, t);
    const [{ attributes }] = await finished(1);
    assert.deepEqual([attributes["network.peer.address"], attributes["network.peer.port"]], [path, undefined]);
  };

const calls = {
  "each hop that fetch follows is counted": redirected(async (url) => (await fetch(url)).text()),
  "each hop that axios follows is counted": redirected(async (url) =>
    (await import("axios")).default.get(url, { proxy: false }),
  ),
  "each hop that undici 6 follows is counted": only(isNode, redirected(followingWith("undici"))),
  "each hop that undici 8 follows is counted": only(since("node", "22.19"), redirected(followingWith("undici8"))),

  "http.request's peer is the socket's path": overUnixSocket((socketPath) => responseTo(http.get({ socketPath }))),
  "so is that of Bun's fetch": only(
    isBun,
    overUnixSocket((unix) => fetch("http://localhost/", { unix })),
  ),
  "so is undici's": only(
    isNode,
    overUnixSocket(async (socketPath) => {
      const { Agent, request } = await import("undici");
      await (await request("http://localhost/", { dispatcher: new Agent({ connect: { socketPath } }) })).body.text();
    }),
  ),
  "so is an HTTP/2 client's": only(
    isNode,
    overUnixSocket(
      async (path) => {
        const session = http2.connect("http://localhost", { createConnection: () => net.connect(path) });
        await get(session);
        session.destroy();
      },
      () => http2.createServer().on("stream", answerOk),
    ),
  ),

  "injected headers follow the application's, so that Host stays first": only(notBun13, async (t) => {
    await t.trace();
    const { url, requests } = await t.serveRaw();
    const lists = [
      undefined,
      ["Host", "a.test", "TraceParent", "own"],
      [["Host", "a.test"]],
      { Host: "a.test", Expect: "nothing" },
    ];
    for (const headers of lists) await responseTo(http.get(url, { headers }));
    for (const { lines, values } of requests)
      assert.deepEqual([lines[0].split(":")[0], values("traceparent").length], ["Host", 1]);
  }),
};

const api = {
  async "an exception's type is its code, else its class"(t) {
    const { finished } = await t.trace();
    const span = tracer().startSpan("work");
    const refused = Object.assign(new Error("no"), { code: "ECONNREFUSED" });
    for (const error of [{ code: 14 }, refused, new RangeError("no"), new DOMException("no", "TimeoutError"), {}])
      span.recordException(error);
    span.end();
    const types = (await finished(1))[0].events.map(({ attributes }) => attributes["exception.type"]);
    assert.deepEqual(types, ["14", "ECONNREFUSED", "RangeError", "TimeoutError"]);
  },

  async "a link with no ids is kept if it has attributes or a trace state"(t) {
    const { finished } = await t.trace();
    const context = { traceId: "0".repeat(32), spanId: "0".repeat(16), traceFlags: 0 };
    const links = [
      { context, attributes: { a: 1 } },
      { context },
      { context: { ...context, traceState: { serialize: () => "b=2" } } },
    ];
    tracer().startSpan("work", { links }).end();
    const kept = (await finished(1))[0].links.map(({ traceId, spanId, attributes, traceState }) => [
      traceId + spanId,
      attributes,
      traceState,
    ]);
    assert.deepEqual(kept, [
      ["0".repeat(48), { a: 1 }, undefined],
      ["0".repeat(48), {}, "b=2"],
    ]);
  },

  async "of a getter's several values, the first traceparent counts and the lists add up"(t) {
    await t.trace();
    const traceparent = [`00-${TRACE}-${SPAN}-01`, `00-${"1".repeat(32)}-${SPAN}-01`];
    const context = propagation.extract(ROOT_CONTEXT, {
      traceparent,
      tracestate: ["a=1", "b=2"],
      baggage: ["c=3", "d=4"],
    });
    const { traceId, isRemote, traceState } = trace.getSpan(context).setAttribute("a", 1).spanContext();
    assert.deepEqual(
      [traceId, isRemote, traceState.serialize(), propagation.getBaggage(context).getAllEntries().length],
      [TRACE, true, "a=1,b=2", 2],
    );
  },

  async "the provider flushes and shuts down as the SDK's does"(t) {
    const { spans } = await t.trace();
    const provider = trace.getTracerProvider().getDelegate();
    assert.equal(provider.getTracer("a", "1"), provider.getTracer("a", "1"));
    for (const [count, end] of [
      () => trace.getTracerProvider().forceFlush(),
      () => provider.forceFlush(),
      () => provider.shutdown(),
    ].entries()) {
      tracer().startSpan("work").end();
      await end();
      assert.equal(spans.length, count + 1);
    }
    assert.equal(tracer().startSpan("late").isRecording(), false);
  },
};

export default { ...listeners, ...onBun, ...calls, ...api };

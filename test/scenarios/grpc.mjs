// A real gRPC client and server: traced, forwarded to, and behind a proxy that keeps their trailers.

import assert from "node:assert/strict";
import fastifyTrailers from "../../fastify.mjs";
import { forwarding, InstrumentKind, tracing, trailers } from "../../index.mjs";
import { notBun13, only } from "../harness/conditions.mjs";
import { openSession, serveHttp2 } from "../harness/http2.mjs";
import { copyHead } from "../harness/proxies.mjs";
import { exchange, HOST } from "../harness/sockets.mjs";

const [toBytes, toText] = [(text) => Buffer.from(text), String];
const say = {
  path: "/test.Echo/Say",
  requestSerialize: toBytes,
  requestDeserialize: toText,
  responseSerialize: toBytes,
  responseDeserialize: toText,
};

/** A service that answers with its trace's id. It fails "early" with headers alone, and "late" after sending them. */
async function serve(t) {
  const grpc = await import("@grpc/grpc-js");
  const server = new grpc.Server();
  const handle = (call, reply) => {
    if (call.request === "late") call.sendMetadata(new grpc.Metadata());
    if (call.request === "hello") reply(null, tracing.current()?.traceId ?? "untraced");
    else if (call.request === "who") reply(null, `${call.metadata.get("authorization")} ${tracing.current().traceId}`);
    else reply({ code: grpc.status.NOT_FOUND, details: call.request });
  };
  server.addService({ say }, { say: handle });
  t.after(() => server.forceShutdown());
  const port = await new Promise((resolve) => {
    server.bindAsync(`${HOST}:0`, grpc.ServerCredentials.createInsecure(), (_, bound) => resolve(bound));
  });
  return `http://${HOST}:${port}`;
}

async function dial(t, url) {
  const grpc = await import("@grpc/grpc-js");
  const Client = grpc.makeGenericClientConstructor({ say }, "Echo");
  const client = new Client(new URL(url).host, grpc.credentials.createInsecure(), { "grpc.enable_http_proxy": 0 });
  t.after(() => client.close());
  return (text) =>
    new Promise((resolve) => client.say(text, (error, reply) => resolve(reply ?? `${error.code} ${error.details}`)));
}

async function assertStatusesArrive(call) {
  assert.deepEqual([await call("hello"), await call("early"), await call("late")], ["untraced", "5 early", "5 late"]);
}

export default {
  async "a call carries the trace"(t) {
    const { finished } = await t.trace();
    const traceId = await (await dial(t, await serve(t)))("hello");
    const [server, client] = (await finished(2)).toSorted((a, b) => a.kind - b.kind);
    assert.deepEqual([server.traceId, client.traceId, server.parentSpanId], [traceId, traceId, client.spanId]);
    assert.deepEqual([server.attributes["error.type"], client.attributes["error.type"]], [undefined, undefined]);
  },

  async "calls that wait for a channel to connect each carry their own request's trace and credential"(t) {
    await t.trace();
    forwarding.configure({ requestHeaders: ["authorization"], destinations: [HOST], allowCredentials: true });
    t.after(() => forwarding.configure({}));
    const call = await dial(t, await serve(t));
    const waiting = [];
    const { port } = await t.serveNode(async (_, response) => {
      await new Promise((resolve) => waiting.push(resolve) === 3 && waiting.map((release) => release()));
      response.end((await call("who")).replace(tracing.current().traceId, "in its own trace"));
    });
    const callers = [["authorization: alice"], ["authorization: bob"], []];
    const answers = await Promise.all(callers.map(async (lines) => (await exchange(port, "/", { lines })).body));
    assert.deepEqual(answers, ["alice in its own trace", "bob in its own trace", " in its own trace"]);
  },

  async "instruments on both sides see grpc-status"(t) {
    const captureAttributes = { responseTrailers: ["grpc-status"] };
    const sides = [InstrumentKind.HTTP, InstrumentKind.Fetch].map((kind) => t.record(kind, { captureAttributes }));
    await assertStatusesArrive(await dial(t, await serve(t)));
    for (const side of sides) {
      const statuses = (await side.settled(3)).map(({ end }) => end["http.response.trailer.grpc-status"]);
      assert.deepEqual(statuses, ["0", undefined, "5"]);
    }
  },

  async "grpc-status reaches a client through trailers.forward"(t) {
    const session = openSession(t, await serve(t));
    const { url } = await serveHttp2(t, {
      request(request, response) {
        const upstream = request.pipe(session.request(request.headers));
        upstream.on("response", (headers) => {
          copyHead(response, headers[":status"], headers);
          trailers.forward(upstream, response, { requireTrailerSupport: true });
        });
      },
    });
    await assertStatusesArrive(await dial(t, url));
  },

  "grpc-status reaches a client through Fastify": only(notBun13, async (t) => {
    const app = (await import("fastify")).default({ http2: true, forceCloseConnections: true });
    app.register((await import("@fastify/reply-from")).default, { base: await serve(t), http2: true });
    app.register(fastifyTrailers);
    app.addContentTypeParser("application/grpc", (_, body, done) => done(null, body));
    app.post("/*", (_, reply) => reply.from());
    t.after(() => app.close());
    await assertStatusesArrive(await dial(t, await app.listen({ port: 0, host: HOST })));
  }),
};

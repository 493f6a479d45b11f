// A runtime's internals change. With each one stubbed, an application must get what it gets without tracehook, one warning
// must name the internal, and whatever does not depend on it must still be traced.

import { describe, expect, test } from "bun:test";
import { compareCase } from "./differential/compare.mjs";
import { runModes } from "./differential/run-modes.mjs";
import { loopbackServers } from "./harness/collecting.mjs";
import { isBun, isNode, notBun13, since } from "./harness/conditions.mjs";
import { lineages } from "./harness/lineages.mjs";
import { project } from "./harness/project.mjs";
import { root, run, runtimes } from "./harness/runtimes.mjs";

const { collect } = loopbackServers();

const MODES = ["instrument", "tracer"];

/** Each stub, where it applies, the programs to compare, and the internal that the warning names, if there is one. */
const COMPARED = [
  ["blob settles a tick later", isBun, ["bun-bodies"], "Response.prototype.blob"],
  ["no estimateShallowMemoryUsageOf", isBun, ["bun-bodies", "fetch"], "estimateShallowMemoryUsageOf"],
  ["every object holds more memory than its last", isBun, ["bun-bodies"], "estimateShallowMemoryUsageOf"],
  ["inspect indents by four", isBun, ["bun-bodies"], "Bun.inspect of a Response"],
  ["a Response as options gives no headers", isBun, ["bun-bodies", "fetch"], "A copy of a Response's headers"],
  ["heads are stored by a private method", isNode, ["node-server", "node-client"], "_storeHeader of node:http"],
  ["messages keep their fields to themselves", isNode, ["node-server", "node-client"], "A private field of node:http"],
];

/** Calls a server of each kind once. */
const TRAFFIC = `const [http, http2] = [require("node:http"), require("node:http2")];
  const listen = (server) => new Promise((resolve) => server.listen(0, "127.0.0.1", () => resolve("http://127.0.0.1:" + server.address().port)));
  const answer = async (_, response) => { await null; response.end("ok"); };
  const read = (stream) => new Promise((resolve) => stream.on("data", (text) => console.log(String(text))).on("end", resolve));
  (async () => {
    const url = await listen(http.createServer(answer));
    console.log(await (await fetch(url)).text());
    await new Promise((resolve) => http.get(url, (response) => read(response).then(resolve)));
    await read(http2.connect(await listen(http2.createServer(answer))).request().end());
    require("@opentelemetry/api").trace.getTracer("app").startSpan("own").end();
    setTimeout(process.exit, 50);
  })();`;
const FILE = `const server = Bun.serve({ port: 0, hostname: "127.0.0.1", fetch: () => new Response(Bun.file(__filename).slice(0, 5)) });
  fetch(server.url).then((response) => response.text()).then(console.log).then(() => setTimeout(process.exit, 50));`;
const TWICE = `const http = require("node:http");
  const server = http.createServer((_, response) => response.end("ok")).listen(0, "127.0.0.1", async () => {
    const options = { port: server.address().port, host: "127.0.0.1", agent: new http.Agent({ keepAlive: true, maxSockets: 1 }) };
    const get = () => new Promise((resolve) => http.get(options, (response) => response.resume().on("end", resolve)));
    await Promise.all([get(), get(), get()]);
    setTimeout(process.exit, 50);
  });`;
const UNIX = `const http = require("node:http");
  const socketPath = require("node:os").tmpdir() + "/internals-" + process.pid;
  const server = http.createServer((_, response) => response.end("ok")).listen(socketPath, () =>
    http.get({ socketPath, agent: false }, (response) => response.on("data", (text) => console.log(String(text))).on("end", () => server.close())));`;
const EXPRESS = `const server = require("express")().get("/:id", (_, response) => response.end("ok")).listen(0, "127.0.0.1", async () => {
    console.log(await (await fetch("http://127.0.0.1:" + server.address().port + "/7")).text());
    setTimeout(process.exit, 50);
  });`;
const UPLOAD = `const server = Bun.serve({ port: 0, hostname: "127.0.0.1", maxRequestBodySize: 4, fetch: (request) => request.text().catch(() => "").then((text) => new Response(text)) });
  const socket = require("node:net").connect(server.port, "127.0.0.1").on("data", (text) => console.log(String(text).slice(0, 12), setTimeout(process.exit, 50) && ""));
  socket.write("POST / HTTP/1.1\\r\\nHost: a\\r\\nTransfer-Encoding: chunked\\r\\n\\r\\n");
  setTimeout(() => socket.write("8\\r\\n12345678\\r\\n"), 20);`;

const QUERY = `require("@opentelemetry/api").trace.getTracer("app").startActiveSpan("own", async (span) => {
    console.log((await new Bun.SQL("sqlite://:memory:")\`SELECT 1 AS a\`)[0].a);
    span.end();
  });`;

const [CALL, EXCHANGE] = ["calls GET", ["calls GET", "calls GET > serves GET"]];
const ALL = [...EXCHANGE, ...EXCHANGE, ...EXCHANGE, "own"];
const ONE_CALL_UNSEEN = [...EXCHANGE, ...EXCHANGE, "serves GET", "own"];

/** Each stub, where it applies, the spans that remain, and the internal that the warning names, if there is one. */
const TRACED = [
  ["no enterWith", () => true, ALL, (runtime) => (since("node", "24")(runtime) ? "AsyncLocalStorage" : undefined)],
  ["moduleLoadList is a snapshot", isNode, ALL, "process.moduleLoadList"],
  ["no moduleLoadList", isNode, ALL, "process.moduleLoadList"],
  ["heads are stored by a private method", isNode, ALL, "_storeHeader of node:http"],
  ["no symbol has its description", notBun13, ALL],
  ["no symbol has its description", (runtime) => !notBun13(runtime), [...ONE_CALL_UNSEEN, CALL]],
  ["an HTTP/2 session needs a real socket", isNode, ONE_CALL_UNSEEN, "The session class of node:http2"],
  ["a secure server reads no _events", isNode, ALL],
  ["require passes no prototype", isNode, ALL, "Module.prototype.require"],
  ["undici publishes its headers as a Map", isNode, ONE_CALL_UNSEEN, "The request that undici publishes"],
  ["stacks cannot be captured", () => true, ALL, "Error.captureStackTrace"],
  [
    "the parser keeps the context that it is left with",
    since("node", "24"),
    [...EXCHANGE, ...EXCHANGE, ...EXCHANGE],
    "The async context of Node's HTTP parser",
    TWICE,
  ],
  ["a socket hides its descriptor", isNode, EXCHANGE, undefined, UNIX],
  ["undici's pool has no dispatch of its own", isNode, ALL, "undici's pool"],
  ["gRPC picks a connection by another method", isNode, ALL, "@grpc/grpc-js"],
  ["a fake clock keeps no real timer", isNode, ALL],
  ["Express hides its route", isNode, EXCHANGE, undefined, EXPRESS],
  ["exit is emitted by a function that cannot be replaced", isNode, ALL],
  ["an implicit head passes no writeHead", isBun, ALL],
  ["node:http gives Bun.serve other options", isBun, ALL, undefined, `finishStub(); ${TRAFFIC}`],
  ["a body that is too large has other words", since("bun", "1.5"), ["serves POST"], undefined, UPLOAD],
  ["a subscriber cannot leave fetch's channel", since("bun", "1.5"), [...EXCHANGE, CALL], undefined, FILE],
  ["an object's description lists no property", isBun, ["own", "own > calls SELECT"], "jscDescribe of Bun", QUERY],
  ["functions can share no new property", isBun, ["own", "own > calls SELECT"], undefined, QUERY],
  // It is then seen as a query of bun:sqlite.
  ["no symbol has its description", isBun, ["own", "own > calls SELECT"], "A query of Bun.SQL", QUERY],
  ["requestIP remembers every peer", isBun, [CALL, "calls GET > serves GET"], "server.requestIP", FILE],
];

const namedIn = (lines) =>
  lines
    .filter((line) => line.startsWith("[Telemetry]"))
    .map((line) => /\] (.*) does not behave/.exec(line)?.[1] ?? line);

describe.each(runtimes.map((runtime) => [runtime.label, runtime]))("on %s", (_, runtime) => {
  for (const [stub, , programs, internal] of COMPARED.filter(([, applies]) => applies(runtime))) {
    test(`with ${stub}, the application sees no difference`, async () => {
      const warned = new Set();
      for (const program of programs) {
        const runs = await runModes(runtime, `programs/${program}.mjs`, { stub, modes: MODES });
        const names = new Set(runs.bare.entries.map(({ name }) => name));
        for (const mode of MODES) {
          for (const name of names) compareCase(runtime, mode, runs, name, stub);
          const named = namedIn(runs[mode].ending.errors);
          expect(named).toEqual(named.length === 0 ? [] : [internal]);
          for (const name of named) warned.add(name);
        }
        expect(runs.instrument.finished).toEqual(runs.instrument.started);
        expect(runs.tracer.spans.length).toBe(runs.instrument.started.length);
      }
      expect([...warned]).toEqual(internal ? [internal] : []);
    }, 180_000);
  }

  for (const [stub, , expected, internal, source = TRAFFIC] of TRACED.filter(([, applies]) => applies(runtime))) {
    test(`with ${stub}, the rest is traced`, async () => {
      const { spans, variables } = await collect();
      const options = { cwd: project({ "app.cjs": source }), env: { ...variables, DIFFERENTIAL_STUB: stub } };
      const start = (...flags) =>
        run(runtime.path, ["--require", `${root}test/differential/stubs.cjs`, ...flags, "app.cjs"], options);
      const [bare, traced] = await Promise.all([start(), start("--require", "tracehook/register")]);
      expect(bare).toMatchObject({ code: 0, stderr: "" });
      expect({ ...traced, stderr: "" }).toEqual(bare);
      const named = typeof internal === "function" ? internal(runtime) : internal;
      expect([namedIn(traced.stderr.split("\n")), lineages(spans)]).toEqual([
        named ? [named] : [],
        expected.toSorted(),
      ]);
    }, 60_000);
  }
});

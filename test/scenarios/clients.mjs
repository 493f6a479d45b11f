// What hooks see of a call, and may inject into it, with every client.

import assert from "node:assert/strict";
import https from "node:https";
import { InstrumentKind, telemetry } from "../../index.mjs";
import { clients } from "../harness/clients.mjs";
import { current, since } from "../harness/conditions.mjs";
import { injecting, stable } from "../harness/recorder.mjs";
import { forEachApi } from "../harness/servers.mjs";
import { certificate, closedPort, HOST, listen, sleep, until } from "../harness/sockets.mjs";

const { Fetch } = InstrumentKind;
const CHUNKED = "HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n1\r\na\r\n";

export default forEachApi(clients, {
  async "a call reports each phase"(t, { call }) {
    const { url, port } = await t.serveRaw(
      () => "HTTP/1.1 503 Busy\r\nContent-Type: a/b\r\nContent-Length: 5\r\n\r\nhello",
    );
    const seen = t.record(Fetch, { captureAttributes: { requestHeaders: ["content-type"] } });
    await call(`${url}/a?sig=secret&b=1`, { method: "POST", headers: { "Content-Type": "c/d" }, body: "hi" });
    const { start, progress, end } = await seen.one();
    assert.deepEqual(stable(start), {
      "http.request.method": "POST",
      "url.full": `${url}/a?sig=REDACTED&b=1`,
      "url.scheme": "http",
      "server.address": HOST,
      "server.port": port,
      "http.request.header.content-type": "c/d",
    });
    assert.equal(progress["progress.phase"], "response_headers_received");
    assert.deepEqual(stable(end), {
      "http.response.status_code": 503,
      "http.response.body.size": 5,
      "http.response.header.content-type": "a/b",
      "http.response.header.content-length": "5",
    });
  },

  async "each call carries its own value, once, and frozen options are left alone"(t, { call }) {
    const { url, requests } = await t.serveRaw();
    const seen = t.record(Fetch, {
      injectHeaders: { request: ["traceparent"] },
      onOperationInject: (id) => ({ traceparent: `id ${id}` }),
    });
    const options = Object.freeze({ headers: Object.freeze({ TraceParent: "by hand", "x-app": "1" }) });
    for (let n = 0; n < 3; n++) await call(url, options);
    const expected = (await seen.settled(3)).map(({ id }) => [[`id ${id}`], ["1"]]);
    assert.deepEqual(
      requests.map(({ values }) => [values("traceparent"), values("x-app")]),
      expected,
    );
  },

  async "a header that the signature covers is left alone"(t, { call }) {
    const { url, requests } = await t.serveRaw();
    t.record(Fetch, injecting({ traceparent: "ours", baggage: "ours" }));
    const authorization = "AWS4-HMAC-SHA256 Credential=c, SignedHeaders=host;traceparent, Signature=0";
    await call(url, { headers: { authorization, traceparent: "signed", baggage: "unsigned" } });
    assert.deepEqual(["traceparent", "baggage"].map(requests[0].values), [["signed"], ["ours"]]);
  },

  async "a streamed response that is read ends with its body"(t, { call, name }) {
    const { url } = await t.serveRaw((_, socket) => {
      setTimeout(() => socket.write("1\r\nb\r\n0\r\n\r\n"), 120);
      return CHUNKED;
    });
    const seen = t.record(Fetch);
    assert.equal((await call(url)).body, "ab");
    const { end } = await seen.one();
    assert.ok(end["operation.duration"] > 110e6);
    const countsChunks =
      ["http.request", "undici 8 request"].includes(name) || (name === "fetch" && since("node", "24")(current));
    const size = end["http.response.body.size"];
    if (countsChunks || size !== undefined) assert.equal(size, 2);
  },

  async "a body that runs until the connection closes is an end"(t, { call }) {
    const { url } = await t.serveRaw((_, socket) => {
      setTimeout(() => socket.end("b"), 20);
      return "HTTP/1.1 200 OK\r\nConnection: close\r\n\r\na";
    });
    const seen = t.record(Fetch);
    assert.equal((await call(url)).body, "ab");
    assert.ok((await seen.one()).end);
  },

  async "a connection that dies in the body is a NetworkError with the status"(t, { call }) {
    const { url } = await t.serveRaw((_, socket) => {
      setTimeout(() => socket.destroy(), 40);
      return CHUNKED;
    });
    const seen = t.record(Fetch);
    call(url).catch(() => {});
    const { error } = await seen.one();
    assert.deepEqual([error["error.type"], error["http.response.status_code"]], ["NetworkError", 200]);
  },

  async "failures have their types"(t, { call }) {
    const silent = await t.serveRaw(() => {});
    const untrusted = await t.keep(listen(https.createServer(certificate), "https"));
    const refused = `http://${HOST}:${await closedPort()}`;
    const seen = t.record(Fetch);
    const abortedWith = (reason) => {
      const controller = new AbortController();
      const count = silent.requests.length;
      until(() => silent.requests.length > count).then(() => controller.abort(reason));
      return { signal: controller.signal };
    };
    const cases = [
      ["NetworkError", () => call(refused)],
      ["TLSError", () => call(untrusted.url)],
      ["AbortError", () => call(silent.url, abortedWith())],
      ["AbortError", () => call(silent.url, abortedWith(new Error("no longer needed")))],
      ["TimeoutError", () => call(silent.url, abortedWith(new DOMException("late", "TimeoutError")))],
    ];
    for (const [n, [type, attempt]] of cases.entries()) {
      attempt().catch(() => {});
      const { error } = (await seen.settled(n + 1))[n];
      assert.deepEqual([n, error["error.type"]], [n, type]);
      assert.ok(error["error.message"] && !("http.response.status_code" in error));
    }
  },

  async "a call in flight keeps the instruments that it started with"(t, { call }) {
    const sockets = [];
    const { url } = await t.serveRaw((_, socket) => void sockets.push(socket));
    const unseen = call(url);
    await until(() => sockets.length === 1);
    const leaving = t.record(Fetch);
    const seen = call(url);
    await until(() => sockets.length === 2);
    telemetry.detach(leaving.id);
    const late = t.record(Fetch);
    for (const socket of sockets) socket.write("HTTP/1.1 204 No Content\r\n\r\n");
    await Promise.all([unseen, seen]);
    assert.equal((await leaving.one()).end["http.response.body.size"], 0);
    assert.deepEqual(late.calls, []);
  },

  async "a hook's own call is neither observed nor injected"(t, { call, name }) {
    // These clients load their package first, so their request would begin after the hook has returned.
    const send = name.startsWith("undici") ? fetch : call;
    const { url, requests } = await t.serveRaw();
    const seen = t.record(Fetch, injecting({ "x-id": "1" }));
    t.attach({ type: Fetch, name: "exporter", version: "1", onOperationEnd: () => void send(`${url}/export`) });
    await call(url);
    await until(() => requests.length === 2);
    await sleep(30);
    assert.deepEqual(
      requests.map(({ values }) => values("x-id")),
      [["1"], []],
    );
    await seen.one();
  },
});

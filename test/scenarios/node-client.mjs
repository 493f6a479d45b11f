// What is particular to `http.request` and its relatives.

import assert from "node:assert/strict";
import http, * as namespace from "node:http";
import https, { get as namedGet, request as namedRequest } from "node:https";
import { InstrumentKind } from "../../index.mjs";
import { notBun13, only } from "../harness/conditions.mjs";
import { injecting } from "../harness/recorder.mjs";
import { certificate, HOST, listen, responseTo, until } from "../harness/sockets.mjs";

const { Fetch } = InstrumentKind;
const echo = (request, response) => response.end(request.headers["x-id"]);

export default {
  async "every import style gives one operation"(t) {
    const plain = await t.serveNode(echo);
    const secure = await t.keep(listen(https.createServer(certificate, echo), "https"));
    const seen = t.record(Fetch, injecting({ "x-id": "1" }));
    const later = await import("node:http");
    const tls = { ca: certificate.cert };
    const requests = [
      http.get(plain.url),
      http.request({ host: HOST, port: plain.port }).end(),
      namespace.get(new URL(plain.url)),
      later.request(plain.url).end(),
      new http.ClientRequest(plain.url).end(),
      https.get(secure.url, tls),
      namedGet(secure.url, tls),
      namedRequest(secure.url, tls).end(),
    ];
    for (const { body } of await Promise.all(requests.map(responseTo))) assert.equal(body, "1");
    const urls = (await seen.settled(8)).map(({ start }) => start["url.full"]);
    assert.deepEqual(urls, [...Array(5).fill(`${plain.url}/`), ...Array(3).fill(`${secure.url}/`)]);
  },

  async "a flat array of headers keeps its own, plus one injected"(t) {
    const { url, requests } = await t.serveRaw();
    const seen = t.record(Fetch, injecting({ traceparent: "ours" }));
    const headers = Object.freeze(["Host", url.slice(7), "TraceParent", "app", "Accept", "a/b"]);
    await responseTo(http.get(url, { headers }));
    assert.deepEqual(["traceparent", "accept"].map(requests[0].values), [["ours"], ["a/b"]]);
    assert.equal((await seen.one()).start["http.request.header.accept"], "a/b");
  },

  async "an upload that waits for 100 Continue carries the header"(t) {
    const { url } = await t.serveNode((request, response) => request.resume().on("end", () => echo(request, response)));
    const seen = t.record(Fetch, injecting({ "x-id": "1" }));
    const request = http.request(url, { method: "PUT", headers: { Expect: "100-continue" } });
    request.once("continue", () => request.end("body"));
    assert.equal((await responseTo(request)).body, "1");
    assert.equal((await seen.one()).end["http.response.status_code"], 200);
  },

  async "a response that nobody reads does not hold the operation"(t) {
    const { url } = await t.serveRaw(() => "HTTP/1.1 200 OK\r\nContent-Length: 99\r\n\r\nonly the start");
    const seen = t.record(Fetch);
    http.get(url, (response) => response.on("error", () => {})).on("error", () => {});
    assert.ok(!("http.response.body.size" in (await seen.one()).end));
  },

  async "destroying a request is an abort, or a timeout after one"(t) {
    const { url, requests } = await t.serveRaw(() => {});
    const seen = t.record(Fetch);
    const destroyed = http.get(url).on("error", () => {});
    await until(() => requests.length);
    destroyed.destroy();
    const late = http.get(url, { timeout: 30 }).on("error", () => {});
    late.on("timeout", () => late.destroy());
    const types = (await seen.settled(2)).map(({ error }) => error["error.type"]);
    assert.deepEqual(types, ["AbortError", "TimeoutError"]);
  },

  async "a failed lookup is a DNSError"(t) {
    const seen = t.record(Fetch);
    const lookup = (_host, _options, done) => done(Object.assign(new Error("no such host"), { code: "ENOTFOUND" }));
    await assert.rejects(responseTo(http.get("http://name.test/", { lookup })), { code: "ENOTFOUND" });
    assert.equal((await seen.one()).error["error.type"], "DNSError");
  },

  "the request's own headers do not show the injection": only(notBun13, async (t) => {
    const { url } = await t.serveNode(echo);
    t.record(Fetch, injecting({ "x-id": "ours", "x-new": "1" }));
    const request = http.get(url, { headers: { "x-id": "app" } });
    assert.equal((await responseTo(request)).body, "ours");
    assert.deepEqual({ ...request.getHeaders() }, { "x-id": "app", host: url.slice(7) });
  }),

  "named trailers are captured": only(notBun13, async (t) => {
    const { url } = await t.serveRaw(
      () => "HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n0\r\nX-Sum: 1\r\n\r\n",
    );
    const seen = t.record(Fetch, { captureAttributes: { responseTrailers: ["x-sum"] } });
    await responseTo(http.get(url));
    assert.equal((await seen.one()).end["http.response.trailer.x-sum"], "1");
  }),

  "an upgrade ends as a 101": only(notBun13, async (t) => {
    const { url } = await t.serveRaw(() => "HTTP/1.1 101 Switching\r\nConnection: upgrade\r\nUpgrade: x\r\n\r\n");
    const seen = t.record(Fetch);
    http.get(url, { headers: { connection: "upgrade", upgrade: "x" } }).on("upgrade", (_, socket) => socket.destroy());
    assert.equal((await seen.one()).end["http.response.status_code"], 101);
  }),
};

// What is particular to `fetch`: its forms of argument, redirects and bodies.

import assert from "node:assert/strict";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { InstrumentKind } from "../../index.mjs";
import { answer } from "../harness/collector.mjs";
import { current, isBun, isNode, notBun13, only, since } from "../harness/conditions.mjs";
import { injecting } from "../harness/recorder.mjs";
import { closedPort, HOST } from "../harness/sockets.mjs";

const { Fetch } = InstrumentKind;

export default {
  async "every way of giving headers keeps them, plus one injected"(t) {
    const { url, requests } = await t.serveRaw();
    const seen = t.record(Fetch, injecting({ traceparent: "ours" }));
    const post = { method: "POST", body: "hi" };
    const headers = new Headers({ "x-app": "1" });
    const request = new Request(url, { ...post, headers });
    class Init {
      #headers = headers;
      method = "POST";
      body = "hi";
      get headers() {
        return this.#headers;
      }
    }
    const calls = [
      [new URL(url), { ...post, headers: { "x-app": "1" } }],
      [url, { ...post, headers }],
      [url, { ...post, headers: [["x-app", "1"]] }],
      [url, { ...post, headers: headers.entries() }],
      [request],
      [new Request(url, { ...post, headers: { "x-app": "replaced" } }), { headers }],
      [url, new Init()],
    ];
    for (const args of calls) await (await fetch(...args)).text();
    for (const { values, body } of requests) {
      assert.deepEqual([values("x-app"), values("traceparent"), body], [["1"], ["ours"], "hi"]);
    }
    assert.ok(!headers.has("traceparent") && !request.headers.has("traceparent"));
    for (const { start } of await seen.settled(calls.length)) assert.equal(start["http.request.method"], "POST");
  },

  async "a redirect gives the runtime's own Response, and one traceparent per hop"(t) {
    const { url, requests } = await t.serveRaw(({ firstLine }) =>
      firstLine.includes("/from")
        ? "HTTP/1.1 302 Found\r\nLocation: /to\r\nContent-Length: 0\r\n\r\n"
        : "HTTP/1.1 200 OK\r\nContent-Length: 0\r\n\r\n",
    );
    const seen = t.record(Fetch, injecting({ traceparent: "ours" }));
    const response = await fetch(`${url}/from`, { headers: { TRACEPARENT: "by hand" } });
    assert.deepEqual([response.url, response.redirected, response.constructor], [`${url}/to`, true, Response]);
    for (const { values } of requests) assert.deepEqual(values("traceparent"), ["ours"]);
    assert.ok((await seen.settled(process.versions.bun ? 1 : 2)).every(({ end }) => end));
  },

  async "a body that nobody reads does not hold the operation"(t) {
    const { url } = await t.serveRaw(() => `HTTP/1.1 200 OK\r\nContent-Length: 9000000\r\n\r\n${"a".repeat(9e6)}`);
    const seen = t.record(Fetch);
    const response = await fetch(url);
    assert.ok(!("http.response.body.size" in (await seen.one()).end));
    assert.equal((await response.text()).length, 9e6);
  },

  "a body read as a stream ends with the stream": only(notBun13, async (t) => {
    const { url } = await t.serveRaw((_, socket) => {
      setTimeout(() => socket.write("0\r\n\r\n"), 700);
      return "HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n1\r\na\r\n";
    });
    const seen = t.record(Fetch);
    for await (const chunk of (await fetch(url)).body) assert.deepEqual([...chunk], [97]);
    assert.ok((await seen.one()).end["operation.duration"] > 690e6);
  }),

  async "other schemes and refused arguments start nothing"(t) {
    const { url } = await t.serveRaw();
    const seen = t.record(Fetch, injecting({ a: "1" }));
    assert.equal(await (await fetch("data:,hi")).text(), "hi");
    await assert.rejects(async () => fetch("http://"));
    await assert.rejects(async () => fetch(url, { headers: { "a b": "1" } }), TypeError);
    assert.deepEqual(seen.calls, []);
  },

  "a dispatcher still takes effect, and a failed lookup is a DNSError": only(isNode, async (t) => {
    const undici = await import("undici");
    const seen = t.record(Fetch);
    const lookup = (_host, _options, done) => done(Object.assign(new Error("no such host"), { code: "ENOTFOUND" }));
    await assert.rejects(undici.fetch("http://name.test/", { dispatcher: new undici.Agent({ connect: { lookup } }) }));
    const { start, error } = await seen.one();
    assert.deepEqual([start["server.port"], error["error.type"]], [80, "DNSError"]);
  }),

  async "a span has the method that was sent, and not the fragment"(t) {
    const { finished } = await t.trace({ knownMethods: ["GET", "PROPFIND", "propfind"] });
    const { url, requests } = await t.serveRaw();
    await (await fetch(`${url}/a?b#access_token=secret`, { method: "propfind" })).text();
    const [{ name, attributes }] = await finished(1);
    assert.deepEqual([name, attributes["url.full"]], [requests[0].firstLine.split(" ")[0], `${url}/a?b`]);
  },

  "a redirect that tracehook follows for Bun goes as Bun's own would": only(isBun, async (t) => {
    const locations = {
      "/next": "/end",
      "/utf8": Buffer.from("/café").toString("latin1"),
      "/empty": "",
      ...(notBun13(current) && { "/bad": "http://[" }),
    };
    const { url, requests } = await t.serveRaw(({ firstLine }) => {
      const location = locations[firstLine.split(" ")[1]];
      return location === undefined ? answer() : answer(307, { lines: [`Location: ${location}`] });
    });
    const post = (body) => [new Request(`${url}/next`, { method: "POST", body })];
    const outcomes = async () => {
      const calls = [
        post(new URLSearchParams("a=1")),
        post(new Blob(["x"], { type: "a/b" })),
        post("text"),
        ...Object.keys(locations).map((path) => [url + path]),
        ...[0, 1].map((maxRedirects) => [`${url}/next`, { maxRedirects }]),
        [`${url}/end`, { headers: null }],
      ];
      const seen = [];
      for (const args of calls) {
        requests.length = 0;
        const outcome = await (async () => fetch(...args))().then(
          ({ status }) => status,
          ({ code, name }) => code ?? name,
        );
        seen.push([
          outcome,
          requests.slice(0, 3).map(({ firstLine, values, body }) => [firstLine, values("content-type"), body]),
        ]);
      }
      return seen;
    };
    const own = await outcomes();
    await t.trace({ propagateTo: [HOST] });
    assert.deepEqual(await outcomes(), own);
    assert.deepEqual(own[1][1][1], ["POST /end HTTP/1.1", ["a/b"], "x"]);
  }),

  "Bun.fetch is seen once, beside the global": only(since("bun", "1.5"), async (t) => {
    const { url, requests } = await t.serveRaw();
    const refused = `http://${HOST}:${await closedPort()}`;
    const seen = t.record(Fetch, injecting({ "x-id": "ours" }));
    const headers = { "X-Id": "app" };
    await Promise.allSettled([Bun.fetch(url, { headers }), fetch(url, { headers }), Bun.fetch(refused)]);
    const outcomes = (await seen.settled(3)).map(
      ({ end, error }) => error?.["error.type"] ?? end["http.response.body.size"],
    );
    assert.deepEqual(outcomes, [2, 2, "NetworkError"]);
    for (const { values } of requests) assert.deepEqual(values("x-id"), ["ours"]);
  }),

  "Bun's own options and properties survive, and credentials are redacted": only(isBun, async (t) => {
    const folder = mkdtempSync(`${tmpdir()}/tracehook-`);
    const unix = `${folder}/socket`;
    const server = Bun.serve({ unix, fetch: (request) => new Response(request.headers.get("x-id")) });
    t.after(() => [server.stop(true), rmSync(folder, { recursive: true })]);
    const proxy = await t.serveRaw();
    const seen = t.record(Fetch, injecting({ "x-id": "1" }));
    assert.equal(await (await fetch("http://me:pw@localhost/a", { unix })).text(), "1");
    await fetch("http://localhost/b", { proxy: proxy.url });
    assert.deepEqual(proxy.requests[0].values("x-id"), ["1"]);
    assert.deepEqual([typeof fetch.preconnect, fetch.name], ["function", "fetch"]);
    assert.equal((await seen.settled(2))[0].start["url.full"], "http://REDACTED:REDACTED@localhost/a");
  }),
};

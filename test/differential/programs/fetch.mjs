// The global `fetch`.

import { getEventListeners } from "node:events";
import net from "node:net";
import { gzipSync } from "node:zlib";
import { isBun, isNode, notBun13, only } from "../../harness/conditions.mjs";
import { certificate, closedPort, HOST } from "../../harness/sockets.mjs";
import { gate, nextTurn } from "../events.mjs";
import { shape } from "../portrait.mjs";

const TRACEPARENT = `00-${"a".repeat(32)}-${"b".repeat(16)}-01`;
const OWN = { "X-Own": "1", Accept: "a/b" };
const POST = { method: "POST", body: "body" };

const reply = (body, lines = [], status = 200) =>
  [`HTTP/1.1 ${status} Status`, `Content-Length: ${body.length}`, ...lines, "", body].join("\r\n");
const text = async (...args) => (await fetch(...args)).text();

function form() {
  const data = new FormData();
  data.append("field", "value");
  return data;
}

class Options {
  #method = "PUT";
  get method() {
    return this.#method;
  }
}

/** Each gives the arguments of a call. */
const CALLS = {
  "a URL object": (url) => [new URL(url)],
  "an object that turns into a URL": (url) => [{ toString: () => url }],
  "null options": (url) => [url, null],
  "deep-frozen options": (url) => [url, Object.freeze({ ...POST, headers: Object.freeze({ ...OWN }) })],
  "options from a class": (url) => [url, new Options()],
  "inherited options": (url) => [url, Object.create({ ...POST, headers: OWN })],
  "options that are not enumerable": (url) => [url, Object.defineProperty({}, "method", { value: "DELETE" })],
  "options behind a Proxy": (url) => [url, new Proxy({}, { get: (_, key) => ({ ...POST, headers: OWN })[key] })],
  "a Request as the options": (url) => [url, new Request(url, { ...POST, headers: OWN })],
  "a Headers": (url) => [url, { ...POST, headers: new Headers(OWN) }],
  "pairs of headers": (url) => [url, { ...POST, headers: [...Object.entries(OWN), ["X-Own", "2"]] }],
  "an iterator of headers": (url) => [url, { headers: Object.entries(OWN).values() }],
  "a Request": (url) => [new Request(url, { ...POST, headers: OWN })],
  "a Request and options": (url) => [new Request(url, { ...POST, headers: OWN }), { headers: { Other: "1" } }],
  "a Request and empty headers": (url) => [new Request(url, { headers: OWN }), { headers: {} }],
  "a Request and options without headers": (url) => [new Request(url, { headers: OWN }), POST],
  "a Request with a form": (url) => [new Request(url, { method: "POST", body: form() })],
  "a Request with a typed Blob": (url) => [new Request(url, { method: "PUT", body: new Blob(["b"], { type: "a/b" }) })],
  "a Request with search parameters": (url) => [new Request(url, { method: "POST", body: new URLSearchParams("a=1") })],
  "a Request and another kind of body": (url) => [
    new Request(url, { method: "POST", body: new Blob(["b"], { type: "a/b" }) }),
    { body: new URLSearchParams("a=1") },
  ],
  "a form": (url) => [url, { method: "POST", body: form() }],
  "a typed Blob": (url) => [url, { method: "POST", body: new Blob(["b"], { type: "a/b" }) }],
  "a stream": (url) => [url, { method: "POST", body: new Blob(["streamed"]).stream(), duplex: "half" }],
  "a lower-case method": (url) => [url, { method: "delete" }],
  "a hand-set traceparent": (url) => [url, { headers: { TraceParent: TRACEPARENT, ...OWN } }],
  "an invalid header": (url) => [url, { headers: { "bad name": "1" } }],
  "a body on a GET": (url) => [url, { body: "body" }],
  "a signal that is already aborted": (url) => [url, { signal: AbortSignal.abort() }],
  "an invalid signal": (url) => [url, { signal: 5 }],
  "an invalid URL": () => ["http://"],
  "a data URL": () => ["data:text/plain,inline"],
  "no arguments": () => [],
};

const calling = (makeArguments) => async (t) => {
  const args = makeArguments((await t.serveRaw()).url);
  await t.attempt("result", () => fetch(...args).then((response) => response.text()));
  for (const given of args.filter((each) => typeof each === "object" && each !== null)) {
    t.see("argument", [Object.keys(given), given.headers, given.bodyUsed]);
  }
};

const READERS = {
  text: (response) => response.text(),
  "invalid JSON": (response) => response.json(),
  arrayBuffer: (response) => response.arrayBuffer(),
  blob: (response) => response.blob().then((blob) => [blob.type, blob.size]),
  formData: (response) => response.formData(),
  clone: (response) => Promise.all([response.clone().text(), response.text()]),
  "a second read": (response) => Promise.allSettled([response.text(), response.text()]),
  "a stream": (response) => new Response(response.body).text(),
};

/** Reads a body that came with its head, one that comes later, and one that is cut short. */
const reading = (read) => async (t) => {
  const whole = reply("GIF89a body");
  for (const rest of [undefined, "body", ""]) {
    const connected = gate();
    const { url } = await t.serveRaw((_, socket) => {
      connected.open(socket);
      return rest === undefined ? whole : whole.slice(0, -4);
    });
    const response = await fetch(url);
    await nextTurn();
    t.see("response", [shape(response), response.bodyUsed, response.headers, response.statusText]);
    const result = t.attempt("read", () => read(response));
    if (rest !== undefined) (await connected).end(rest);
    await result;
  }
};

const each = (prefix, table, make) => Object.entries(table).map(([name, row]) => [`${prefix} ${name}`, make(row)]);

export default {
  ...Object.fromEntries([...each("a call with", CALLS, calling), ...each("a body read as", READERS, reading)]),

  async "a getter among the options runs as often as without"(t) {
    const reads = [];
    const options = {};
    for (const [key, value] of Object.entries({ ...POST, headers: OWN, signal: null, unknown: 1 })) {
      Object.defineProperty(options, key, { enumerable: true, get: () => (reads.push(key) ? value : undefined) });
    }
    await text((await t.serveRaw()).url, options);
    t.see("reads", reads.sort());
  },

  async "polling with one Headers object sends the same each time"(t) {
    const { url } = await t.serveRaw();
    const { signal } = new AbortController();
    const options = { headers: new Headers({ baggage: "user=1", "x-own": "1" }) };
    for (let count = 0; count < 300; count++) await text(url, options);
    await text(url, { signal });
    t.see("options", [options, getEventListeners(signal, "abort").length]);
  },

  async "a redirect is followed alike, and the Response is the runtime's own"(t) {
    const other = await t.serveRaw();
    const { url } = await t.serveRaw(({ firstLine }) =>
      reply("", [`Location: ${other.url}/to`], firstLine.slice(6, 9)),
    );
    for (const status of [301, 303, 307]) {
      for (const redirect of ["follow", "manual", "error"]) {
        const headers = { Authorization: "dummy", traceparent: TRACEPARENT };
        await t.attempt(`${status} ${redirect}`, async () => {
          const response = await fetch(`${url}/${status}`, { ...POST, headers, redirect });
          return [shape(response), response.url, response.redirected, response.type, await response.text()];
        });
      }
    }
  },

  async "a Response can be compiled as WebAssembly"(t) {
    const { url } = await t.serveRaw(() => reply("\0asm\x01\0\0\0", ["Content-Type: application/wasm"]));
    t.see("module", (await WebAssembly.compileStreaming(fetch(url))) instanceof WebAssembly.Module);
  },

  async "a compressed body is decoded"(t) {
    const { url } = await t.serveRaw(() => reply(gzipSync("unpacked").toString("latin1"), ["Content-Encoding: gzip"]));
    t.see("text", await text(url));
  },

  async "a refused connection fails alike"(t) {
    const port = await closedPort();
    await t.attempt("fetch", () => fetch(`http://${HOST}:${port}`));
  },

  async "an abort rejects with the application's own reason"(t) {
    const [reason, controller] = [new Error("own"), new AbortController()];
    const { url } = await t.serveRaw(() => controller.abort(reason));
    t.see("is own", await fetch(url, { signal: controller.signal }).catch((error) => error === reason));
  },

  "a cancelled body closes its connection": only(notBun13, async (t) => {
    const closed = gate();
    const { url } = await t.serveRaw((_, socket) => {
      socket.on("close", closed.open);
      return reply("unfinished").slice(0, -2);
    });
    const reader = (await fetch(url)).body.getReader();
    t.see("first", await reader.read());
    await nextTurn();
    await reader.cancel();
    await closed;
  }),

  "a dispatcher is still used": only(isNode, async (t) => {
    const agent = new (await import("undici")).Agent();
    t.after(() => agent.destroy());
    const dispatcher = {
      dispatch(options, handler) {
        t.see("dispatched", options.headers);
        return agent.dispatch(options, handler);
      },
    };
    const { url } = await t.serveRaw();
    await t.attempt("text", () => text(url, { dispatcher, headers: OWN }));
  }),

  "Bun's unix, proxy and tls options take effect": only(isBun, async (t) => {
    const unix = `${t.folder()}/socket`;
    const server = net.createServer((socket) => socket.once("data", () => socket.end(reply("over unix"))));
    await new Promise((resolve) => server.listen(unix, resolve));
    t.after(() => server.close());
    const [direct, proxy] = [await t.serveRaw(), await t.serveRaw(() => reply("from the proxy"))];
    const secure = await t.serveRaw(undefined, { secure: certificate });
    t.see("unix", await text(direct.url, { unix }));
    t.see("proxy", await text(direct.url, { proxy: proxy.url }));
    t.see("tls", await text(secure.url, { tls: { ca: certificate.cert } }));
    await t.attempt("untrusted", () => text(secure.url));
  }),

  "Bun.fetch sends the same": only(isBun, async (t) => {
    t.see("text", await (await Bun.fetch((await t.serveRaw()).url, { ...POST, headers: OWN })).text());
  }),
};

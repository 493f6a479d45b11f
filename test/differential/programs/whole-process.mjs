// What spans several APIs: proxying, attaching while requests are in flight, and the process's own objects.

import http from "node:http";
import { createRequire } from "node:module";
import * as web from "node:stream/web";
import util from "node:util";
import { forEachApi, servers } from "../../harness/servers.mjs";
import { gate, nextTurn } from "../events.mjs";
import { shape } from "../portrait.mjs";

const inspect = globalThis.Bun?.inspect ?? util.inspect;
const TRACEPARENT = `00-${"a".repeat(32)}-${"b".repeat(16)}-01`;

/** Attaches one more instrument, unless this is the bare run. Returns a function that detaches it. */
function attach() {
  if (!(Symbol.for("tracehook.instance") in globalThis)) return () => {};
  const { telemetry, InstrumentKind } = createRequire(import.meta.url)("../../../index.js");
  const kinds = [InstrumentKind.HTTP, InstrumentKind.Fetch];
  const ids = kinds.map((type) => telemetry.attach({ type, name: "late", version: "1.0.0", onOperationEnd() {} }));
  return () => ids.map((id) => telemetry.detach(id));
}

export default {
  ...forEachApi(servers, {
    async "inbound headers copied to a call follow its redirect, once each"(t, api) {
      const last = await t.serveRaw();
      const first = await t.serveRaw(() => `HTTP/1.1 302 Found\r\nLocation: ${last.url}\r\nContent-Length: 0\r\n\r\n`);
      const { port } = await api.serve(t, async ({ headers: { host: _, ...headers } }) => ({
        body: await (await fetch(first.url, { headers })).text(),
      }));
      await t.ask(port, "/", { lines: [`TraceParent: ${TRACEPARENT}`, "X-Own: 1"] });
    },

    async "a request outlives an attach, and the next one a detach"(t, api) {
      let detach;
      const { port } = await api.serve(t, async () => {
        if (detach) detach();
        else detach = attach();
        await nextTurn();
      });
      for (const target of ["/attach", "/detach"]) await t.ask(port, target);
    },
  }),

  async "a call outlives a detach between its head and its body"(t) {
    const [detach, connected] = [attach(), gate()];
    const { url } = await t.serveRaw((_, socket) => {
      connected.open(socket);
      return "HTTP/1.1 200 OK\r\nContent-Length: 4\r\n\r\nbo";
    });
    const reading = (await fetch(url)).text();
    detach();
    (await connected).write("dy");
    t.see("text", await reading);
  },

  async "the functions that tracehook replaces keep their names and properties"(t) {
    const owners = [http.Server, http.ServerResponse, http.ClientRequest, http.IncomingMessage, Response];
    const names = ["emit", "write", "end", "writeHead", "destroy", "push", "getHeaders", "text", "json", "blob"];
    for (const { name, prototype } of owners) {
      const enumerable = [];
      for (const key in prototype) enumerable.push(key);
      t.see(name, [names.map((key) => prototype[key]), enumerable.sort()]);
    }
    for (const replaced of [fetch, globalThis.Bun?.serve, process.emit]) {
      t.see("function", [replaced, { ...replaced }]);
    }
    t.see("preconnect", fetch.preconnect);
    t.see("globals", Object.keys(globalThis).sort());
  },

  async "Response and ReadableStream are the classes that they were"(t) {
    for (const Class of [Response, ReadableStream]) {
      class Own extends Class {}
      const made = [new Class(), new Own()];
      t.see(Class.name, [
        Class,
        Reflect.ownKeys(Class).map(String).sort(),
        made.map((each) => [each instanceof Class, each.constructor === Class, each.constructor]),
      ]);
      await t.attempt("without new", () => Class());
    }
    t.see("printed", inspect(new Response(new ReadableStream())).match(/^.*[A-Za-z] \{/gm));
    t.see("stream/web", [web.ReadableStream === ReadableStream, Response.json(1).constructor === Response]);
  },

  "the process keeps its own keys and listeners"(t) {
    t.see("keys", Object.keys(process).sort());
    t.see("process listeners", shape(process).listeners.sort());
  },
};

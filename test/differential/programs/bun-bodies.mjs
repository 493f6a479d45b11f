// Every kind of body that a `Bun.serve` handler can return, with and without headers, under GET, HEAD and Range.

import { createReadStream, writeFileSync } from "node:fs";
import { Readable } from "node:stream";
import { allOnly, isBun } from "../../harness/conditions.mjs";
import { connect, rawServer, requestText, until } from "../../harness/sockets.mjs";
import { gate, nextTurn } from "../events.mjs";

const REQUESTS = [{}, { method: "HEAD" }, { lines: ["Range: bytes=2-5"] }, { lines: ["Range: bytes=99999-"] }];
const INITS = {
  "/plain": undefined,
  "/status": { status: 201, statusText: "Made" },
  "/own-header": { headers: { "X-Own": "1" } },
  "/own-type": { headers: { "Content-Type": "text/x-own" } },
};

const bytes = (start, length = 600) => Buffer.concat([Buffer.from(start, "latin1"), Buffer.alloc(length, 1)]);
const encoded = (text) => new TextEncoder().encode(text);

const tagged = (body) => Object.assign(new Response(body), { tag: 1 });

class Subclass extends Response {
  #own = 1;
  get own() {
    return this.#own;
  }
}

function form() {
  const data = new FormData();
  data.append("field", "value");
  data.append("upload", new Blob(["content"], { type: "text/csv" }), "a.csv");
  return data;
}

function pulling(chunks, options = {}) {
  return new ReadableStream({
    ...options,
    async pull(controller) {
      await nextTurn();
      if (chunks.length > 0) controller.enqueue(encoded(chunks.shift()));
      else controller.close();
    },
  });
}

/** Each takes the path of a 4 KB file. */
const BODIES = {
  "an ASCII string": () => "hello, world",
  "a long ASCII string": () => "hello ".repeat(200),
  "a Latin-1 string": () => "h\xe9llo, w\xf6rld",
  "a long Latin-1 string": () => "h\xe9llo ".repeat(200),
  "a wide string": () => "こんにちは 🌍",
  "a long wide string": () => "こんにちは 🌍".repeat(200),
  "a string with a lone surrogate": () => "a\ud800b",
  "a string that starts like a GIF": () => "GIF89a is a format",
  "a wide string that starts like a BMP": () => "BMW ünd 車",
  "a wide string like a BMP, as long in UTF-8 as in memory": () => "BM車車",
  "a Latin-1 string that starts like a GIF": () => "GIF89a \xe9",
  "an empty string": () => "",
  "an empty buffer": () => new Uint8Array(),
  "no body": () => null,
  "a buffer": () => bytes("data"),
  "a large buffer": () => bytes("data", 70_000),
  "an ArrayBuffer": () => encoded("array buffer").buffer,
  "a buffer that starts like a PNG": () => bytes("\x89PNG\r\n\x1a\n"),
  "a buffer that starts like a GIF": () => bytes("GIF89a"),
  "a buffer that starts like a BMP": () => bytes("BM", 20),
  URLSearchParams: () => new URLSearchParams({ a: "1", b: "é" }),
  "a Blob": () => new Blob(["untyped blob"]),
  "a Blob that starts like a PNG": () => new Blob([bytes("\x89PNG\r\n\x1a\n")]),
  "a typed Blob": () => new Blob(["<p>typed</p>"], { type: "text/html" }),
  "an empty typed Blob": () => new Blob([], { type: "text/html" }),
  "a sliced Blob": () => new Blob(["0123456789"], { type: "text/html" }).slice(2, 8),
  "a named File": () => new File(["named"], "report.bin", { type: "application/zip" }),
  FormData: form,
  "a file": (path) => Bun.file(path),
  "a file with a type of its own": (path) => Bun.file(path, { type: "text/x-given" }),
  "a file of no known type": (path) => Bun.file(`${path}.unknown`),
  "an empty file": (path) => Bun.file(`${path}.empty`),
  "a sliced file": (path) => Bun.file(path).slice(16, 32),
  "a file sliced from its start": (path) => Bun.file(path).slice(0, 16),
  "a missing file": (path) => Bun.file(`${path}.missing`),
  "a file's stream": (path) => Bun.file(path).stream(),
  "a Blob's stream": () => new Blob(["streamed blob"], { type: "text/html" }).stream(),
  "a stream that is already closed": () =>
    new ReadableStream({
      start(controller) {
        controller.enqueue(encoded("whole"));
        controller.close();
      },
    }),
  "a pulled stream": () => pulling(["only"]),
  "a byte stream": () => pulling(["only"], { type: "bytes" }),
  "a piped stream": () => pulling(["only"]).pipeThrough(new TransformStream()),
  "a direct stream": () =>
    new ReadableStream({
      type: "direct",
      pull(controller) {
        controller.write("direct");
        controller.close();
      },
    }),
  "an async generator": () =>
    (async function* () {
      yield "generated";
    })(),
  "an async generator function that uses its controller": () =>
    async function* () {
      const controller = yield "generated";
      await controller?.end?.();
    },
  "an async iterable": () => ({
    text: "iterated",
    async *[Symbol.asyncIterator]() {
      yield this.text;
    },
  }),
  "a Node stream": () => Readable.from([Buffer.from("from node")]),
  "a Node stream of a file": (path) => createReadStream(path, { end: 15 }),
};

function writeFiles(t) {
  const path = `${t.folder()}/page.html`;
  for (const file of [path, `${path}.unknown`]) writeFileSync(file, "0123456789abcdef".repeat(256));
  writeFileSync(`${path}.empty`, "");
  return path;
}

/** Serves what `respond` returns, and sends each kind of request to each path. */
async function compare(t, paths, respond, options = {}) {
  const { port } = t.serveBun({
    fetch: (request) => respond(new URL(request.url).pathname),
    error(error) {
      t.see("error handler", error);
      return new Response("handled", { status: 502 });
    },
    ...options,
  });
  for (const path of paths) for (const request of REQUESTS) await t.ask(port, path, request);
}

const ofBody = (body) => (t) => {
  const file = writeFiles(t);
  return compare(t, Object.keys(INITS), (path) => new Response(body(file), INITS[path]));
};

const ofResult = (result) => async (t) => {
  await compare(t, ["/at-once", "/later"], (path) => (path === "/later" ? nextTurn().then(result) : result()));
  await compare(t, ["/no-error-handler"], result, { error: undefined });
};

const reusing = (make) => async (t) => {
  const constant = make();
  await compare(t, ["/constant"], () => constant);
  t.see("is used", constant.bodyUsed);
  t.see("headers of a sent Response", constant.headers);
};

const proxying = (upstream) => async (t) => {
  const { url } = await t.keep(rawServer(() => upstream));
  await compare(t, ["/as-it-is", "/rebuilt"], async (path) => {
    const response = await fetch(url);
    return path === "/rebuilt" ? new Response(response.body, response) : response;
  });
};

export default allOnly(isBun, {
  ...Object.fromEntries(Object.entries(BODIES).map(([name, body]) => [name, ofBody(body)])),

  "a sliced file as a 206": (t) => {
    const file = writeFiles(t);
    const init = { status: 206, headers: { "Content-Range": "bytes 16-31/4096" } };
    return compare(t, ["/"], () => new Response(Bun.file(file).slice(16, 32), init));
  },
  "a buffer that starts like a GIF, in a Response with a property": ofResult(() => tagged(bytes("GIF89a"))),
  "a stream in a Response with a property": ofResult(() => tagged(pulling(["only"]))),
  "a stream in a subclass of Response": ofResult(() => new Subclass(pulling(["only"]))),
  "a wide string in a subclass of Response": ofResult(() => new Subclass("wíde 車")),
  "a PNG in a subclass of Response": ofResult(() => new Subclass(bytes("\x89PNG\r\n\x1a\n"))),
  "Response.json": ofResult(() => Response.json({ wide: "車" })),
  "Response.redirect": ofResult(() => Response.redirect("/elsewhere", 307)),
  "Response.error()": ofResult(() => Response.error()),
  "a returned Error": ofResult(() => new TypeError("returned")),
  "a thrown Error": ofResult(() => {
    throw new TypeError("thrown");
  }),
  "a returned string": ofResult(() => "not a response"),
  "nothing returned": ofResult(() => undefined),
  "several cookies": ofResult(() => {
    const response = new Response("ok");
    for (const cookie of ["a=1", "b=2"]) response.headers.append("set-cookie", cookie);
    return response;
  }),
  "a locked stream": ofResult(() => {
    const response = new Response(pulling(["never"]));
    response.body.getReader();
    return response;
  }),
  "a body that was already read": ofResult(() => {
    const response = new Response("used");
    response.text();
    return response;
  }),
  "one constant 204 Response": reusing(() => new Response(null, { status: 204 })),
  "one constant 204 Response with headers": reusing(
    () => new Response(null, { status: 204, headers: { "Access-Control-Allow-Origin": "*" } }),
  ),
  "one constant empty 404 Response": reusing(() => new Response(null, { status: 404 })),
  "one constant redirect": reusing(() => Response.redirect("/elsewhere")),
  "one constant Response with a body": reusing(() => new Response("only once")),

  "a proxied fetch result": proxying("HTTP/1.1 200 OK\r\nContent-Type: a/b\r\nContent-Length: 8\r\n\r\nupstream"),
  "a proxied chunked fetch result": proxying(
    "HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nup\r\n0\r\n\r\n",
  ),
  "a proxied empty fetch result": proxying("HTTP/1.1 204 No Content\r\n\r\n"),
  "a proxied fetch result that starts like a GIF": proxying("HTTP/1.1 200 OK\r\nContent-Length: 8\r\n\r\nGIF89a.."),

  async "a proxied fetch result that is still arriving"(t) {
    const upstreamSocket = gate();
    const upstream = await t.serveRaw((_, socket) => {
      upstreamSocket.open(socket);
      return "HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n5\r\nfirst\r\n";
    });
    const { received } = connect(t.serveBun({ fetch: () => fetch(upstream.url) }).port, requestText("/"));
    await until(() => received().includes("first"));
    (await upstreamSocket).write("4\r\nlast\r\n");
    await until(() => received().includes("last"));
    (await upstreamSocket).write("0\r\n\r\n");
    await until(() => received().endsWith("0\r\n\r\n"));
    t.sent("response", received());
  },
});

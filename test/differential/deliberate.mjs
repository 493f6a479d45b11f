// Cases that behave differently once tracehook is loaded, which the harness must notice.

const isLoaded = Symbol.for("tracehook.instance") in globalThis;

async function answering(t, headers, body) {
  const { port } = await t.serveNode((_, response) => response.writeHead(200, headers).end(body));
  await t.ask(port, "/");
}

export default {
  "a value": (t) => t.see("loaded", isLoaded),
  "an error": (t) => t.attempt("call", () => Promise.reject(isLoaded ? new TypeError("no") : new RangeError("no"))),
  "a header that nobody configured": (t) => answering(t, isLoaded ? { "x-other": "1" } : {}, "ok"),
  "a byte of a body": (t) => answering(t, {}, isLoaded ? "oK" : "ok"),
  "a configured header sent twice": (t) =>
    t.sent("twice", `HTTP/1.1 200 OK\r\n${"x-injected: 1\r\n".repeat(isLoaded ? 2 : 0)}\r\n`),
  "an unhandled rejection": (t) => {
    t.see("started", true);
    if (isLoaded) Promise.reject(new Error("stray"));
  },
  "the exit code": (t) => {
    t.see("exiting", true);
    process.exit(isLoaded ? 3 : 0);
  },
};

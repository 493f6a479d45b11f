// Ways for a process to end. Each case has a process to itself, with no handler for what goes uncaught.

import http from "node:http";
import { isBun, only } from "../harness/conditions.mjs";
import { closedPort, connect, requestText } from "../harness/sockets.mjs";

/** Makes one call, so that there is something to export, and then ends in the given way. */
const afterCall = (end) => async (t) => {
  const { url } = await t.serveRaw(() => "HTTP/1.1 200 OK\r\nConnection: close\r\nContent-Length: 2\r\n\r\nok");
  t.see("body", await (await fetch(url)).text());
  await t.close();
  await end(t);
};

const serving = (handler) =>
  afterCall(async (t) => {
    const { port, server } = await t.serveNode(handler);
    server.unref();
    const { socket } = connect(port, requestText("/"));
    socket.on("data", () => socket.destroy());
  });

/** A call whose callback throws from inside the parser's. */
const throwingOn = (answer) => async (t) => {
  const { url } = await t.serveRaw(() => answer);
  http.get(url, () => {
    setImmediate(() => process.exit(9));
    throw new Error("in the response's callback");
  });
};

export default {
  "running out of work, with exit listeners": afterCall((t) => {
    for (const event of ["beforeExit", "exit"]) process.on(event, (code) => t.see(event, code));
    process.exitCode = 4;
  }),
  "an exit listener that changes the code": afterCall(() => {
    process.on("exit", () => {
      process.exitCode = 6;
    });
    process.exit(5);
  }),
  "an exit listener that throws": afterCall(() => {
    process.on("exit", () => {
      throw new Error("in the exit listener");
    });
  }),
  "process.exit inside a handler": serving(() => process.exit(7)),
  "a node:http handler that throws": serving(() => {
    throw new TypeError("in the handler");
  }),
  "an async node:http handler that rejects": serving(async () => {
    await null;
    throw new RangeError("in the async handler");
  }),
  "a response's callback that throws": afterCall(throwingOn("HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\nok")),
  "the callback of the first call, a 204, that throws": throwingOn("HTTP/1.1 204 No Content\r\n\r\n"),
  "a failed fetch that nobody handles": afterCall(async () => void fetch(`http://127.0.0.1:${await closedPort()}`)),
  "a failed request with no error listener": afterCall(
    async () => void http.get(`http://127.0.0.1:${await closedPort()}`),
  ),
  "SIGTERM with no listener": afterCall(() => {
    setInterval(() => {}, 1000);
    process.kill(process.pid, "SIGTERM");
  }),
  "SIGINT with a listener": afterCall(() => {
    setInterval(() => {}, 1000);
    process.on("SIGINT", () => process.exit(8)).kill(process.pid, "SIGINT");
  }),
  "a Bun.serve handler that rejects, with no error handler": only(
    isBun,
    afterCall(async (t) => {
      const { port } = t.serveBun({ fetch: () => Promise.reject(new Error("in the Bun handler")) });
      await t.ask(port, "/");
      await t.close();
    }),
  ),
};

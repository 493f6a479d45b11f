// Loopback servers and clients for tests. Nothing here loads tracehook.

import { readFileSync } from "node:fs";
import http from "node:http";
import net from "node:net";
import tls from "node:tls";

export const HOST = "127.0.0.1";

const fixture = (name) => readFileSync(new URL(`../fixtures/${name}`, import.meta.url), "utf8");

/** A self-signed certificate for localhost and 127.0.0.1. It protects nothing. */
export const certificate = { key: fixture("loopback-key.pem"), cert: fixture("loopback-cert.pem") };

export const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/** Resolves with the first truthy result of `probe`. */
export async function until(probe, what = String(probe), timeout = 5000) {
  for (const deadline = Date.now() + timeout; Date.now() < deadline; await sleep(3)) {
    const result = await probe();
    if (result) return result;
  }
  throw new Error(`Timed out waiting for ${what}`);
}

/** Listens, by default on a free port. */
export async function listen(server, scheme = "http", wantedPort = 0) {
  const sockets = new Set();
  if (!(server instanceof http.Server)) server.on("connection", (socket) => sockets.add(socket));
  await new Promise((resolve) => server.listen(wantedPort, HOST, resolve));
  const { port } = server.address();
  const close = () => {
    server.close();
    server.closeAllConnections?.();
    for (const socket of sockets) socket.destroy();
  };
  return { server, port, url: `${scheme}://${HOST}:${port}`, close };
}

/** A port on which nothing listens. */
export async function closedPort() {
  const { server, port } = await listen(net.createServer());
  await new Promise((resolve) => server.close(resolve));
  return port;
}

/** Opens a connection and sends `text`. `received()` is all that has come back. */
export function connect(port, text) {
  let received = "";
  const socket = net.connect(port, HOST, () => socket.write(text, "latin1"));
  socket.setEncoding("latin1").on("error", () => {});
  socket.on("data", (chunk) => {
    received += chunk;
  });
  const closed = new Promise((resolve) => socket.on("close", resolve));
  return { socket, closed, received: () => received };
}

/** The text of an HTTP/1.1 request. */
export function requestText(target, { method = "GET", host = "example.test", lines = [], body = "" } = {}) {
  return [`${method} ${target} HTTP/1.1`, ...(host === null ? [] : [`Host: ${host}`]), ...lines, "", body].join("\r\n");
}

/** Splits one HTTP/1 message, or returns undefined while it is incomplete. */
export function parseMessage(text, hasBody = true) {
  const split = text.indexOf("\r\n\r\n");
  if (split < 0) return undefined;
  const [firstLine, ...lines] = text.slice(0, split).split("\r\n");
  const values = (name) =>
    lines.filter((line) => line.toLowerCase().startsWith(`${name}:`)).map((line) => line.slice(name.length + 1).trim());
  const body = text.slice(split + 4);
  const isChunked = values("transfer-encoding").length > 0;
  const isWhole = isChunked
    ? /(^|\r\n)0\r\n(.+\r\n)*\r\n$/.test(body)
    : body.length >= (values("content-length")[0] ?? 0);
  if (hasBody && !isWhole) return undefined;
  return { text, firstLine, status: Number(firstLine.split(" ")[1]), lines, values, body };
}

/** Sends one raw request and returns the raw response, or as much as came before the connection closed. */
export async function exchange(port, target, options = {}) {
  const { socket, received } = connect(port, requestText(target, options));
  const response = () => parseMessage(received(), options.method !== "HEAD");
  await until(() => response() ?? socket.destroyed, `a response to ${target}`);
  socket.destroy();
  return response() ?? parseMessage(received(), false) ?? { text: received() };
}

/** A server that keeps each request as it arrived, and answers with what `reply(request, socket)` returns. */
export async function rawServer(reply = () => "HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\nok", { secure, port } = {}) {
  const requests = [];
  const server = (secure ? tls : net).createServer({ ...secure }, (socket) => {
    let pending = "";
    socket.setEncoding("latin1").on("error", () => {});
    socket.on("data", (chunk) => {
      pending += chunk;
      const request = parseMessage(pending);
      if (request === undefined) return;
      pending = "";
      requests.push(request);
      const answer = reply(request, socket);
      if (answer) socket.write(answer, "latin1");
    });
  });
  return { ...(await listen(server, secure ? "https" : "http", port)), requests };
}

/** Resolves with the response to a `node:http` request, its text in `body`. */
export function responseTo(request) {
  return new Promise((resolve, reject) => {
    request.on("error", reject).on("response", (response) => {
      let body = "";
      response.setEncoding("utf8").on("error", reject);
      response.on("data", (chunk) => {
        body += chunk;
      });
      response.on("end", () => resolve(Object.assign(response, { body })));
    });
  });
}

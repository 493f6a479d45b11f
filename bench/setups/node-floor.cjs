// What Node itself charges for the facts in a span: the calls that the tracer must make, and nothing else.

const { subscribe } = require("node:diagnostics_channel");
const { Server, ServerResponse } = require("node:http");
const { storage, TRACEPARENT } = require("./floor.cjs");

const FACTS = Symbol("facts");
const { emit } = Server.prototype;

Server.prototype.emit = function (event, request, response) {
  if (event === "request") {
    const { method, url, httpVersion, socket } = request;
    response[FACTS] = [performance.now(), method, url, httpVersion, socket.remoteAddress, socket.remotePort];
    storage.enterWith(response[FACTS]);
  }
  return Reflect.apply(emit, this, arguments);
};

ServerResponse.prototype.emit = function (event) {
  if (event === "finish") this[FACTS].push(this.statusCode, performance.now());
  return Reflect.apply(emit, this, arguments);
};

subscribe("undici:request:create", ({ request }) => {
  request[FACTS] = [performance.now(), storage.getStore(), request.method, request.origin, request.path];
  request.addHeader("traceparent", TRACEPARENT);
});
subscribe("undici:client:sendHeaders", ({ request, socket }) =>
  request[FACTS].push(socket.remoteAddress, socket.remotePort),
);
subscribe("undici:request:headers", ({ request, response }) => request[FACTS].push(response.statusCode));
subscribe("undici:request:trailers", ({ request }) => request[FACTS].push(performance.now()));

// What Node itself charges for a request's context and its duration, which an unsampled request needs too.

const { AsyncLocalStorage } = require("node:async_hooks");
const { Server, ServerResponse } = require("node:http");

const FACTS = Symbol("facts");
const storage = new AsyncLocalStorage();
const { emit } = Server.prototype;

Server.prototype.emit = function (event, request, response) {
  if (event === "request") {
    response[FACTS] = [performance.now(), request.method, request.url, request.httpVersion];
    storage.enterWith(response[FACTS]);
  }
  return Reflect.apply(emit, this, arguments);
};

ServerResponse.prototype.emit = function (event) {
  if (event === "finish") this[FACTS].push(this.statusCode, performance.now());
  return Reflect.apply(emit, this, arguments);
};

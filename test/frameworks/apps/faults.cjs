// What the applications throw, and how they listen.

const { once } = require("node:events");
const http = require("node:http");

class OutOfStock extends Error {}

function fail() {
  throw new OutOfStock("none left");
}

async function failLater() {
  await new Promise(setImmediate);
  fail();
}

async function serve(listener) {
  const server = http.createServer(listener).listen(0, "127.0.0.1");
  await once(server, "listening");
  return server.address().port;
}

/** What a case expects: its status, its route, the message of its exception, and its `error.type`. */
const answers = (status, route, message, type) => ({ status, route, message, type });
const works = (route) => answers(200, route);
const fails = (route, status = 500) => answers(status, route, "none left", "OutOfStock");
const UNMATCHED = answers(404);

module.exports = { OutOfStock, fail, failLater, serve, answers, works, fails, UNMATCHED };

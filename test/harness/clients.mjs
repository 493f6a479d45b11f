// The client APIs behind one shape. `call(url, { method, headers, body, signal })` reads the whole response and
// resolves with `{ status, headers, body }`.

import http from "node:http";
import https from "node:https";
import { isNode, since } from "./conditions.mjs";
import { responseTo } from "./sockets.mjs";

async function read(response) {
  return { status: response.status, headers: Object.fromEntries(response.headers), body: await response.text() };
}

const undiciRequest = (name) => async (url, options) => {
  const { statusCode, headers, body } = await (await import(name)).request(url, options);
  return { status: statusCode, headers, body: await body.text() };
};

export const clients = {
  fetch: { condition: () => true, call: async (url, options) => read(await fetch(url, options)) },
  "http.request": {
    condition: () => true,
    async call(url, { body, ...options } = {}) {
      const request = (url.startsWith("https") ? https : http).request(url, options);
      const response = await responseTo(request.end(body));
      return { status: response.statusCode, headers: response.headers, body: response.body };
    },
  },
  "undici 6 request": { condition: isNode, call: undiciRequest("undici") },
  "undici 8 request": { condition: since("node", "22.19"), call: undiciRequest("undici8") },
  "undici 6 fetch": {
    condition: isNode,
    call: async (url, options) => read(await (await import("undici")).fetch(url, options)),
  },
};

// A workload behind a plain `node:http` server.

import { createRequire } from "node:module";
import { announce } from "./control.mjs";
import { respond } from "./workloads.mjs";

// By `require`, which the official SDK instruments without a loader hook.
const http = createRequire(import.meta.url)("http");

const server = http.createServer((_, response) => {
  const body = respond();
  if (typeof body === "string") response.end(body);
  else body.then((text) => response.end(text));
});
server.listen({ port: 0, host: "127.0.0.1", backlog: 4096 }, () => announce(server.address().port));

// A new user's program. It runs in a folder that has nothing but the installed package.

import assert from "node:assert/strict";
import { createServer } from "node:http";
import { createRequire } from "node:module";
import { InstrumentKind, telemetry } from "tracehook";
import fastifyTrailers from "tracehook/fastify";

assert.equal(createRequire(import.meta.url)("tracehook").telemetry, telemetry);
assert.equal(typeof fastifyTrailers, "function");

telemetry.attach({
  type: InstrumentKind.Fetch,
  name: "consumer",
  version: "1.0.0",
  injectHeaders: { request: ["x-id"] },
  onOperationInject: () => ({ "x-id": "injected" }),
});

const server = createServer((request, response) => response.end(request.headers["x-id"]));
server.listen(0, "127.0.0.1", async () => {
  console.log(await (await fetch(`http://127.0.0.1:${server.address().port}`)).text());
  process.exit();
});

// A Node service that knows nothing of tracehook.

import { createServer } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";

const days = { "/deliveries/1": 2 };

const server = createServer(async (request, response) => {
  await sleep(10);
  response.statusCode = request.url in days ? 200 : 503;
  response.end(JSON.stringify({ days: days[request.url] }));
});

server.listen(0, "127.0.0.1", () => console.error(`http://127.0.0.1:${server.address().port}`));
process.stdin.resume().on("end", () => process.exit());

// Collectors and raw servers that close when their test is over.

import { afterEach } from "bun:test";
import { startCollector } from "./collector.mjs";
import { rawServer } from "./sockets.mjs";

/** Call it once in a test file. */
export function loopbackServers() {
  const opened = [];
  afterEach(() => {
    for (const server of opened.splice(0)) server.close();
  });
  const keep = (server) => opened[opened.push(server) - 1];
  return {
    collect: async (reply) => keep(await startCollector(reply)),
    serveRaw: async (reply) => keep(await rawServer(reply)),
  };
}

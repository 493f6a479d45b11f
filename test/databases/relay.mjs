// A relay in front of a server, which keeps what its clients send, and can be the server going away.

import net from "node:net";
import { HOST, listen } from "../harness/sockets.mjs";

/** `sent` has each connection's bytes. A connection is dropped as it sends the text `cutsAt`. */
export async function relay(port, { cutsAt } = {}) {
  const sent = [];
  const server = net.createServer({ noDelay: true }, (near) => {
    const [far, index] = [net.connect({ port, host: HOST, noDelay: true }), sent.push("") - 1];
    near.on("data", (chunk) => {
      sent[index] += chunk.toString("latin1");
      if (cutsAt !== undefined && chunk.includes(cutsAt)) near.end();
      else far.write(chunk);
    });
    far.on("data", (chunk) => near.writable && near.write(chunk));
    near.on("error", () => {}).on("close", () => far.destroy());
    far.on("error", () => {}).on("close", () => near.end());
  });
  return { ...(await listen(server)), sent };
}

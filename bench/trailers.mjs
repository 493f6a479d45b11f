// `trailers.forward` beside a plain `pipeline` proxy: one large body through each in turn, over HTTP/1.1.
//
// Each proxy is this file, started as a process of its own. The caller's process is the origin and the client.

import { once } from "node:events";
import http from "node:http";
import net from "node:net";
import { createInterface } from "node:readline";
import { pipeline } from "node:stream";
import { fileURLToPath } from "node:url";
import { onCore, runtimes } from "./harness/machine.mjs";
import { launch } from "./harness/processes.mjs";
import { median, summarize } from "./harness/statistics.mjs";
import { spread, table } from "./harness/tables.mjs";

const HOST = "127.0.0.1";
const MB = 2 ** 20;
const CHUNK_BYTES = 64 * 1024;
const VARIANTS = ["pipeline", "forward"];
const file = fileURLToPath(import.meta.url);

async function listen(server) {
  await once(server.listen(0, HOST), "listening");
  return server.address().port;
}

/** Answers each line on standard input with its peak memory so far. */
async function runProxy(variant, originPort) {
  const { trailers } = await import("../index.mjs");
  const send =
    variant === "forward" ? trailers.forward : (upstream, response) => pipeline(upstream, response, () => {});
  const server = http.createServer(({ url }, response) => {
    http.get({ host: HOST, port: originPort, path: url }, (upstream) => send(upstream, response));
  });
  console.log(JSON.stringify({ port: await listen(server) }));
  for await (const _ of createInterface({ input: process.stdin })) {
    console.log(JSON.stringify({ peak: process.resourceUsage().maxRSS / 1024 }));
  }
}

/** Sends as many chunks as the path says, and a trailer. Raw sockets keep this side's cost below a proxy's. */
function createOrigin() {
  const frame = Buffer.from(`${CHUNK_BYTES.toString(16)}\r\n${"x".repeat(CHUNK_BYTES)}\r\n`);
  return net.createServer((socket) => {
    socket.on("error", () => {});
    socket.once("data", async (request) => {
      const chunks = Number(/\d+/.exec(request)[0]);
      socket.write("HTTP/1.1 200 OK\r\nConnection: close\r\nTransfer-Encoding: chunked\r\n\r\n");
      for (let sent = 0; sent < chunks; sent++) {
        if (!socket.write(frame)) await new Promise((resolve) => socket.once("drain", resolve));
      }
      socket.end(`0\r\nx-chunks: ${chunks}\r\n\r\n`);
    });
  });
}

/** Megabytes per second. It throws unless the whole body came, and the trailer too where one is due. */
async function download(port, chunks, variant) {
  const began = performance.now();
  const socket = net.connect(port, HOST);
  socket.write(`GET /${chunks} HTTP/1.1\r\nHost: ${HOST}\r\nConnection: close\r\n\r\n`);
  let [received, tail] = [0, ""];
  socket.on("data", (data) => {
    received += data.length;
    tail = (tail + data.toString("latin1", Math.max(0, data.length - 64))).slice(-64);
  });
  await once(socket, "close");
  const ending = `\r\n0\r\n${variant === "forward" ? `x-chunks: ${chunks}\r\n` : ""}\r\n`;
  if (received < chunks * CHUNK_BYTES || !tail.endsWith(ending)) throw new Error(`${variant} sent a wrong response`);
  return (chunks * CHUNK_BYTES) / MB / ((performance.now() - began) / 1000);
}

async function measureOn(runtime, originPort, rounds, chunks) {
  const proxies = [];
  try {
    for (const variant of VARIANTS) {
      const child = await launch(onCore(0, runtimes[runtime], file, variant, String(originPort)));
      const fetch = (count) => download(child.greeting.port, count, variant);
      proxies.push({ variant, child, fetch, speeds: [] });
    }
    for (const proxy of proxies) {
      await proxy.fetch(Math.ceil(chunks / 8));
      proxy.warmPeak = (await proxy.child.ask()).peak;
    }
    for (let round = 0; round < rounds; round++) {
      for (const proxy of round % 2 ? proxies.toReversed() : proxies) proxy.speeds.push(await proxy.fetch(chunks));
    }
    const rows = [];
    for (const { variant, child, speeds, warmPeak } of proxies) {
      const ofPipeline = summarize(speeds.map((speed, round) => speed / proxies[0].speeds[round]));
      rows.push({ runtime, variant, speed: median(speeds), ofPipeline, warmPeak, peak: (await child.ask()).peak });
    }
    return rows;
  } finally {
    for (const { child } of proxies) child.stop();
  }
}

/** Memory is flat if the peak after the whole body is near the peak after an eighth of it. */
export async function measureTrailers({ rounds, megabytes = 1024 }) {
  const origin = createOrigin();
  const port = await listen(origin);
  const rows = [];
  try {
    for (const runtime of ["bun", "node"].filter((name) => runtimes[name])) {
      rows.push(...(await measureOn(runtime, port, rounds, Math.ceil((megabytes * MB) / CHUNK_BYTES))));
    }
  } finally {
    origin.close();
  }
  return { megabytes, rows };
}

export function trailersTable({ megabytes, rows }) {
  return table(
    [
      "runtime",
      "proxy",
      "MB/s",
      "of pipeline's",
      `peak after ${megabytes / 8} MB, MB`,
      `peak after ${megabytes} MB, MB`,
    ],
    rows.map(({ runtime, variant, speed, ofPipeline, warmPeak, peak }) => [
      runtime,
      variant,
      speed.toFixed(0),
      variant === "forward" ? spread(ofPipeline, 2) : "",
      warmPeak.toFixed(0),
      peak.toFixed(0),
    ]),
  );
}

if (process.argv[1] === file) await runProxy(process.argv[2], Number(process.argv[3]));

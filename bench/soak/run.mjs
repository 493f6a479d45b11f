// npm run soak [-- --requests 5000000]
//
// Loads a server on each runtime with requests and aborts, while its collector cycles through every way of failing, and
// checks that nothing fails, leaks or goes uncounted. Then the collector is down for a minute, and nothing may be lost.
// The load stops by itself, after 40 minutes at the most.

import { execFile } from "node:child_process";
import { connect } from "node:net";
import { availableParallelism } from "node:os";
import { parseArgs, promisify } from "node:util";
import { onCore, requireTools, runtimes } from "../harness/machine.mjs";
import { launch } from "../harness/processes.mjs";
import { saveResult } from "../harness/results.mjs";
import { soakTable } from "../harness/tables.mjs";
import { growth, MOST_GROWTH } from "./growth.mjs";

const { values } = parseArgs({ options: { requests: { type: "string", default: "5000000" } } });
const TOTAL = Number(values.requests);
const DEADLINE = Date.now() + 40 * 60_000;
/** Two seconds each. A healthy phase ends the cycle, and memory is read after it. */
const PHASES = ["stall", "ok", "429", "503", "dead", "ok"];
const ABORTS_PER_PHASE = 100;
/** At full speed a cycle's failures last for some 300,000 spans, so the queue is made to fit them. */
const FULL_SPEED = { timeout: 2000, metricExportInterval: 5000, maxQueueSize: 2 ** 20, maxQueueBytes: 2 ** 29 };
const OUTAGE = { seconds: 60, perSecond: 1000 };

function startCollector() {
  const state = { phase: "ok", server: undefined };
  const fetch = async (request) => {
    await request.arrayBuffer();
    if (state.phase === "stall") await Bun.sleep(3000);
    return new Response("", { status: Number(state.phase) || 200, headers: { "retry-after": "1" } });
  };
  const listen = (port) => Bun.serve({ port, hostname: "127.0.0.1", fetch });
  state.server = listen(0);
  const { port } = state.server;
  return {
    url: `http://127.0.0.1:${port}`,
    async enter(phase) {
      if (phase === "dead") await state.server.stop(true);
      else if (state.phase === "dead") state.server = listen(port);
      state.phase = phase;
    },
  };
}

async function abort(port) {
  const socket = connect(port, "127.0.0.1").on("error", () => {});
  socket.write("GET /held HTTP/1.1\r\nHost: soak\r\n\r\n");
  await Bun.sleep(300);
  socket.destroy();
}

/** Returns how many requests failed. */
async function load(core, port) {
  const wrk = onCore(
    core,
    "wrk",
    "-t1",
    "-c32",
    "-d2s",
    "--timeout=10s",
    "-H",
    "x-request-id: 1",
    `http://127.0.0.1:${port}/`,
  );
  const aborts = Array.from({ length: ABORTS_PER_PHASE }, () => abort(port));
  const [{ stdout }] = await Promise.all([promisify(execFile)(...wrk), ...aborts]);
  const failures =
    stdout
      .match(/Socket errors:.*|responses: \d+/g)
      ?.join()
      .match(/\d+/g) ?? [];
  return failures.reduce((sum, count) => sum + Number(count), 0);
}

/** Requests at a steady rate, until the collector has been back for ten seconds. Returns how many failed. */
async function outlastOutage(collector, port) {
  const [start, answers] = [performance.now(), []];
  const elapsed = () => (performance.now() - start) / 1000;
  await collector.enter("dead");
  const back = Bun.sleep(1000 * OUTAGE.seconds).then(() => collector.enter("ok"));
  while (elapsed() < OUTAGE.seconds + 10) {
    while (answers.length < elapsed() * OUTAGE.perSecond)
      answers.push(fetch(`http://127.0.0.1:${port}/`).then((response) => response.text(), String));
    await Bun.sleep(5);
  }
  await back;
  return (await Promise.all(answers)).filter((text) => text !== "ok" && text !== "upstream").length;
}

async function soak(runtime, core) {
  const collector = startCollector();
  const upstream = await launch(onCore(core, runtimes.bun, "harness/backend.mjs"));
  const env = { COLLECTOR: collector.url, UPSTREAM: `${upstream.greeting.url}/upstream` };
  const command = onCore(core, runtimes[runtime], "--expose-gc", "soak/server.mjs");
  const server = await launch(command, { ...env, OPTIONS: JSON.stringify(FULL_SPEED) });
  const readings = [];
  let failed = 0;
  while ((readings.at(-1)?.requests ?? 0) < TOTAL && Date.now() < DEADLINE) {
    for (const phase of PHASES) {
      await collector.enter(phase);
      failed += await load(core, server.greeting.port);
    }
    readings.push(await server.ask("settle"));
    console.error(runtime, JSON.stringify(readings.at(-1)));
  }
  const last = readings.at(-1);
  server.stop();
  // This one has the default settings.
  const ordinary = await launch(command, env);
  failed += await outlastOutage(collector, ordinary.greeting.port);
  const { starts: made, exported } = await ordinary.ask("settle");
  for (const child of [ordinary, upstream]) child.stop();

  const outage = { made, exported };
  const warm = readings.filter(({ requests }) => requests >= TOTAL / 5);
  const memory = { first: warm[0].rss, last: warm.at(-1).rss, growth: growth(warm, "rss") };
  const checks = {
    "every request was sent": last.requests >= TOTAL,
    "no request failed": failed === 0,
    "starts equal ends plus errors": last.starts === last.ends + last.errors && last.errors > 0,
    "every span is exported": last.starts === last.exported && last.dropped + last.queued === 0,
    "nothing is lost in the outage":
      outage.exported === outage.made && outage.made >= OUTAGE.seconds * OUTAGE.perSecond,
    "memory is shown not to grow": memory.growth.max <= MOST_GROWTH,
  };
  return { ...last, failed, memory, outage, broken: Object.keys(checks).filter((name) => !checks[name]) };
}

requireTools();
const [bun, node] = await Promise.all(
  ["bun", "node"].map((runtime, lane) => soak(runtime, lane % availableParallelism())),
);
console.log(soakTable(saveResult("soak", { bun, node })));
process.exit(bun.broken.length + node.broken.length === 0 ? 0 : 1);

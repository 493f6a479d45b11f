// npm run soak [-- --requests 5000000]
//
// Loads a server on each runtime with requests and aborts, while its collector cycles through every way of failing, and
// checks that nothing fails, leaks or goes uncounted. It stops by itself, within 40 minutes at the most.

import { execFile } from "node:child_process";
import { connect } from "node:net";
import { availableParallelism } from "node:os";
import { parseArgs, promisify } from "node:util";
import { onCore, requireTools, runtimes } from "../harness/machine.mjs";
import { launch } from "../harness/processes.mjs";
import { saveResult } from "../harness/results.mjs";
import { soakTable } from "../harness/tables.mjs";

const { values } = parseArgs({ options: { requests: { type: "string", default: "5000000" } } });
const TOTAL = Number(values.requests);
const DEADLINE = Date.now() + 40 * 60_000;
/** Two seconds each. A healthy phase ends the cycle, and memory is read after it. */
const PHASES = ["stall", "ok", "429", "503", "dead", "ok"];
const ABORTS_PER_PHASE = 100;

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

async function soak(runtime, core) {
  const collector = startCollector();
  const upstream = await launch(onCore(core, runtimes.bun, "harness/backend.mjs"));
  const env = { COLLECTOR: collector.url, UPSTREAM: `${upstream.greeting.url}/upstream` };
  const server = await launch(onCore(core, runtimes[runtime], "--expose-gc", "soak/server.mjs"), env);
  const readings = [];
  let failed = 0;
  while ((readings.at(-1)?.requests ?? 0) < TOTAL && Date.now() < DEADLINE) {
    for (const phase of PHASES) {
      await collector.enter(phase);
      failed += await load(core, server.greeting.port);
    }
    readings.push(await server.ask("settle"));
  }
  for (const child of [server, upstream]) child.stop();

  const last = readings.at(-1);
  // Warm-up is the first tenth, so the last reading has ten times the requests of the first that counts.
  const warm = readings.filter(({ requests }) => requests >= TOTAL / 10).map(({ megabytes }) => megabytes);
  const memory = { first: warm[0], last: warm.at(-1), least: Math.min(...warm), most: Math.max(...warm) };
  const checks = {
    "every request was sent": last.requests >= TOTAL,
    "no request failed": failed === 0,
    "starts equal ends plus errors": last.starts === last.ends + last.errors && last.errors > 0,
    "spans made equal exported plus dropped": last.starts === last.exported + last.dropped && last.queued === 0,
    "memory stays within 10%": memory.most <= 1.1 * memory.first,
  };
  return { ...last, failed, memory, broken: Object.keys(checks).filter((name) => !checks[name]) };
}

requireTools();
const [bun, node] = await Promise.all(
  ["bun", "node"].map((runtime, lane) => soak(runtime, lane % availableParallelism())),
);
console.log(soakTable(saveResult("soak", { bun, node })));
process.exit(bun.broken.length + node.broken.length === 0 ? 0 : 1);

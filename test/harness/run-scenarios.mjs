// Runs the scenarios of one file in this runtime, printing one line of JSON for each.
// Usage: node run-scenarios.mjs <file> [part of a scenario's name]

import assert from "node:assert/strict";
import http from "node:http";
import { pathToFileURL } from "node:url";
import { telemetry, tracing } from "../../index.mjs";
import { startCollector } from "./collector.mjs";
import { current } from "./conditions.mjs";
import { recorder } from "./recorder.mjs";
import { HOST, listen, rawServer, sleep, until } from "./sockets.mjs";

const TIME_LIMIT_MS = 20_000;

/** What a scenario receives. Whatever it opens through here is closed afterwards. */
function createContext() {
  const cleanups = [];
  const recorders = [];
  const t = {
    /** Uncaught exceptions and unhandled rejections. Any left at the end fail the scenario. */
    uncaught: [],
    after: (cleanup) => cleanups.unshift(cleanup),
    async keep(opening) {
      const opened = await opening;
      t.after(opened.close);
      return opened;
    },
    attach(instrument) {
      const id = telemetry.attach(instrument);
      t.after(() => telemetry.listInstruments().some((each) => each.id === id) && telemetry.detach(id));
      return id;
    },
    record(type, overrides) {
      const recording = recorder(type, overrides);
      recorders.push(recording);
      return Object.assign(recording, { id: t.attach(recording.instrument) });
    },
    /** Starts a collector and the tracer. `finished(count)` waits for exactly that many spans. */
    async trace(options, reply, serverOptions) {
      const collector = await t.keep(startCollector(reply, serverOptions));
      tracing.start({ endpoint: collector.url, protocol: "http/json", ...options });
      t.after(tracing.shutdown);
      const finished = async (count) => {
        await until(() => tracing.flush().then(() => collector.spans.length >= count), `${count} spans`);
        assert.equal(collector.spans.length, count);
        return collector.spans;
      };
      return { ...collector, finished };
    },
    serveNode: (handler, options = {}) => t.keep(listen(http.createServer(options, handler))),
    serveRaw: (reply) => t.keep(rawServer(reply)),
    serveBun(options) {
      const server = Bun.serve({ port: 0, hostname: HOST, development: false, ...options });
      t.after(() => void server.stop(true));
      return { server, port: server.port, url: server.url.origin };
    },
  };
  const verify = async () => {
    await sleep(5);
    for (const recording of recorders) await recording.verify();
    if (t.uncaught.length > 0) throw new Error(`Uncaught: ${t.uncaught[0]?.stack ?? t.uncaught[0]}`);
  };
  const close = async () => {
    for (const cleanup of cleanups) await cleanup();
  };
  return { t, verify, close };
}

const [file, filter = ""] = process.argv.slice(2);
const { default: scenarios } = await import(pathToFileURL(file).href);
let context;
for (const event of ["uncaughtException", "unhandledRejection"]) {
  process.on(event, (error) => context.t.uncaught.push(error));
}
for (const [name, scenario] of Object.entries(scenarios)) {
  if (!name.includes(filter) || scenario.condition?.(current) === false) continue;
  context = createContext();
  const { t, verify, close } = context;
  const overrun = sleep(TIME_LIMIT_MS).then(() => Promise.reject(new Error("The scenario did not finish")));
  const error = await Promise.race([(async () => scenario(t))().then(verify), overrun]).then(
    () => undefined,
    (thrown) => `${thrown?.message}\n${thrown?.stack?.split("\n    at ").slice(1, 4).join("\n")}`,
  );
  await close();
  process.stdout.write(`\n@result ${JSON.stringify({ name, error })}\n`);
}
process.stdout.write("", () => process.exit(0));

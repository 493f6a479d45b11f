// Runs a program's cases in this process, printing one line of JSON for each thing that a case sees.
// Usage: node run-program.mjs <file> [the name of one case, which then decides how the process ends]

import { mkdtempSync, openSync, rmSync, writeSync } from "node:fs";
import http from "node:http";
import { createRequire } from "node:module";
import { pathToFileURL } from "node:url";
import { current } from "../harness/conditions.mjs";
import { exchange, HOST, listen, rawServer, until } from "../harness/sockets.mjs";
import { nextTurn } from "./events.mjs";
import { outcome, portray } from "./portrait.mjs";

const TIME_LIMIT_MS = 20_000;

const [file, single] = process.argv.slice(2);
const { DIFFERENTIAL_LOG, DIFFERENTIAL_TALLY } = process.env;
const log = openSync(DIFFERENTIAL_LOG, "a");

/** What a case receives. Whatever it opens through here is closed afterwards. */
function createContext(name) {
  const cleanups = [];
  const note = (entry) => writeSync(log, `${JSON.stringify({ name, ...entry })}\n`);
  const t = {
    note,
    see: (label, value) => note({ label, value: portray(value) }),
    attempt: async (label, action) => t.see(label, await outcome(action)),
    /** Bytes that a server of the application's sent. */
    sent: (label, response) => note({ label, response }),
    /** Bytes that a client of the application's sent. */
    asked: (label, request) => note({ label, request }),
    /** Sends a raw request, and notes the raw response. */
    async ask(port, target, options = {}) {
      const response = await exchange(port, target, options);
      t.sent([options.method ?? "GET", target, ...(options.lines ?? [])].join(" "), response.text);
      return response;
    },
    after: (cleanup) => cleanups.unshift(cleanup),
    async keep(opening) {
      const opened = await opening;
      t.after(opened.close);
      return opened;
    },
    folder() {
      const folder = mkdtempSync(`${DIFFERENTIAL_LOG}-`);
      t.after(() => rmSync(folder, { recursive: true }));
      return folder;
    },
    serveNode: (handler, options = {}) => t.keep(listen(http.createServer(options, handler))),
    /** A raw server that notes each request. */
    serveRaw(reply = () => "HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\nok", options = undefined) {
      const noting = (request, socket) => {
        t.asked(request.firstLine, request.text);
        return reply(request, socket);
      };
      return t.keep(rawServer(noting, options));
    },
    serveBun(options) {
      const server = Bun.serve({ port: 0, hostname: HOST, development: false, ...options });
      t.after(() => void server.stop(true));
      return { server, port: server.port, url: server.url.origin };
    },
    async close() {
      for (const cleanup of cleanups) await cleanup();
      await nextTurn();
    },
  };
  return t;
}

async function runAll(cases) {
  const unheard = [];
  for (const event of ["uncaughtException", "unhandledRejection", "warning"]) {
    // These race with what a client reads, so they are noted after the case, in their own order.
    process.on(event, (error) => unheard.push([event, error]));
  }
  for (const [name, run] of Object.entries(cases)) {
    if (run.condition?.(current) === false) continue;
    const t = createContext(name);
    let timer;
    const overrun = new Promise((_, reject) => {
      timer = setTimeout(() => reject(new Error("The case did not finish")), TIME_LIMIT_MS);
    });
    await Promise.race([(async () => run(t))(), overrun]).catch((error) => t.note({ broke: String(error?.stack) }));
    clearTimeout(timer);
    await t.close();
    for (const [event, error] of unheard.splice(0)) t.see(event, error);
  }
  if (DIFFERENTIAL_TALLY !== undefined) {
    const { open } = createRequire(import.meta.url)("./modes/instrument.cjs");
    // An operation that never ends shows in the tally.
    await until(() => open.size === 0).catch(() => {});
  }
  process.exit(0);
}

const { default: cases } = await import(pathToFileURL(file).href);
if (single === undefined) await runAll(cases);
else await cases[single](createContext(single));

// `npm start`: traces a Bun service that calls a Node service, for a request that works and one that fails.

import { spawn } from "node:child_process";
import { once } from "node:events";

const [bun, node] = [process.execPath, process.env.TRACEHOOK_NODE ?? "node"];
const inherited = Object.fromEntries(Object.entries(process.env).filter(([name]) => !/^OTEL_|_proxy$/i.test(name)));

/** Starts a process that prints its URL on standard error. */
async function start(runtime, args, env) {
  const options = { cwd: import.meta.dirname, env: { ...inherited, ...env }, stdio: ["pipe", "inherit", "pipe"] };
  const child = spawn(runtime, args, options);
  const [line] = await once(child.stderr, "data");
  child.stderr.pipe(process.stderr);
  const url = /http:\/\/[\d.:]+/.exec(line)?.[0];
  if (url === undefined) throw new Error(`${args.at(-1)} did not start: ${line}`);
  return { child, url, exited: once(child, "exit") };
}

const tail = await start(node, ["../../bin/tracehook.js", "tail", "--port=0"]);

function startService(name, runtime, flag, env) {
  const preloads = [flag, "tracehook/register", flag, "./instrument.mjs"];
  return start(runtime, [...preloads, `${name}.mjs`], {
    OTEL_SERVICE_NAME: name,
    OTEL_EXPORTER_OTLP_ENDPOINT: tail.url,
    ...env,
  });
}

const stock = await startService("stock", node, "--import");
const shop = await startService("shop", bun, "--preload", { STOCK_URL: stock.url });

console.log("What the hooks saw:\n");
for (const order of [1, 2]) await (await fetch(`${shop.url}/orders/${order}`)).text();

console.log("\nThe traces, drawn by tracehook tail:\n");
// A service exits when its standard input closes, and delivers its spans as it does.
for (const { child } of [shop, stock]) child.stdin.end();
await Promise.all([shop.exited, stock.exited]);
await Bun.sleep(400);
tail.child.kill();
await tail.exited;

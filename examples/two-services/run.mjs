// `npm start`: starts both services with the instrument preloaded, and sends a request that works and one that fails.

import { spawn } from "node:child_process";
import { once } from "node:events";

/** Starts a process, which prints its URL on standard error and exits when its standard input closes. */
async function start(runtime, args, env) {
  const options = { cwd: import.meta.dirname, env: { ...process.env, ...env }, stdio: ["pipe", "inherit", "pipe"] };
  const child = spawn(runtime, args, options);
  const [line] = await once(child.stderr, "data");
  child.stderr.pipe(process.stderr);
  return { url: new URL(String(line)).origin, stop: () => child.stdin.end() && once(child, "exit") };
}

const stock = await start(process.env.TRACEHOOK_NODE ?? "node", ["--import", "./instrument.mjs", "stock.mjs"]);
const shop = await start(process.execPath, ["--preload", "./instrument.mjs", "shop.mjs"], { STOCK_URL: stock.url });

for (const product of ["tea", "coffee"]) {
  const response = await fetch(`${shop.url}/products/${product}`);
  console.log(`caller got ${response.status}, traceparent ${response.headers.get("traceparent")}\n`);
}

await Promise.all([shop.stop(), stock.stop()]);

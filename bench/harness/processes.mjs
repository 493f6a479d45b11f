// Child processes that answer on standard output, one line of JSON per question.

import { spawn } from "node:child_process";
import { createInterface } from "node:readline";
import { bench } from "./machine.mjs";

const running = new Set();
process.on("exit", () => {
  for (const child of running) child.kill("SIGKILL");
});

/** Starts a process and waits for its first line. */
export async function launch([command, args], env = {}) {
  const inherited = Object.entries(process.env).filter(([key]) => !/^OTEL_|_proxy$/i.test(key));
  const options = { cwd: bench, env: { ...Object.fromEntries(inherited), ...env }, stdio: ["pipe", "pipe", "inherit"] };
  const child = spawn(command, args, options);
  running.add(child);
  const exited = new Promise((resolve) => child.on("exit", resolve));
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  const next = async () => {
    const { value, done } = await lines.next();
    if (done) throw new Error(`${args.join(" ")} ended early`);
    return JSON.parse(value);
  };
  return {
    greeting: await next(),
    ask(question = "") {
      child.stdin.write(`${question}\n`);
      return next();
    },
    stop() {
      child.kill("SIGKILL");
      running.delete(child);
      return exited;
    },
  };
}

// What is delivered when a signal, or an exit that no event announces, ends the process; and that it ends as without us.

import { describe, expect, test } from "bun:test";
import { spawnSync } from "node:child_process";
import { appendFileSync, readFileSync } from "node:fs";
import { loopbackServers } from "./harness/collecting.mjs";
import { answer } from "./harness/collector.mjs";
import { isBun } from "./harness/conditions.mjs";
import { neighbourProject as project } from "./harness/project.mjs";
import { runtimes, start } from "./harness/runtimes.mjs";
import { preloadFlag } from "./harness/services.mjs";
import { sleep, until } from "./harness/sockets.mjs";

const { collect } = loopbackServers();

const PRELUDE = `const span = (name) => require("@opentelemetry/api").trace.getTracer("app").startSpan(name).end();
  const say = (text) => require("node:fs").writeSync(1, text + "\\n");
  const stay = () => setInterval(() => {}, 1000);`;
const NAMESPACE = ["--user", "--map-root-user", "--pid", "--fork", "--kill-child"];
const hasNamespaces = spawnSync("unshare", [...NAMESPACE, "true"]).status === 0;

/** Each has its source, the signals to send in turn as it says "up", and the spans that must arrive. */
const CASES = {
  ...Object.fromEntries(
    ["SIGTERM", "SIGINT", "SIGHUP"].map((signal) => [
      `${signal} with no listener`,
      [
        `span("a"); stay(); say([process.eventNames().filter((name) => /^SIG/.test(String(name))), "up"]);`,
        [signal],
        ["a"],
      ],
    ]),
  ),
  "a blocked event loop": [`span("a"); setTimeout(() => { say("up"); for (;;); }, 200);`, ["SIGTERM"], ["a"]],
  "a listener that was there first": [
    `process.on("SIGTERM", () => (span("b"), process.exit(3))); span("a"); stay(); say("up");`,
    ["SIGTERM"],
    ["a", "b"],
  ],
  "a listener that came later, and lets the process live": [
    `span("a"); const timer = stay(); process.on("SIGTERM", () => (say("heard"), clearInterval(timer))); say("up");`,
    ["SIGTERM"],
    ["a"],
  ],
  ...Object.fromEntries(
    ['off("SIGTERM", stay)', 'removeListener("SIGTERM", stay)', 'removeAllListeners("SIGTERM")'].map((removal) => [
      `a listener that went by ${removal}`,
      [
        `span("a"); process.on("SIGTERM", stay); stay(); setTimeout(() => { process.${removal}; say("up"); for (;;); }, 200);`,
        ["SIGTERM"],
        ["a"],
      ],
    ]),
  ),
  "a listener for once, and a second signal": [
    `span("a"); process.once("SIGINT", () => setTimeout(say, 300, "up")); stay(); say("up");`,
    ["SIGINT", "SIGINT"],
    ["a"],
  ],
  "a listener that sends the signal on": [
    `span("a"); process.once("SIGTERM", () => { span("b"); process.kill(process.pid, "SIGTERM"); say("after"); }); stay(); say("up");`,
    ["SIGTERM"],
    ["a", "b"],
  ],
  "signal-exit, which counts listeners": [
    `require("signal-exit").onExit((_, signal) => void say(signal)); span("a"); stay(); say("up");`,
    ["SIGTERM"],
    ["a"],
  ],
  "signal-exit, and an ordinary end": [
    `require("signal-exit3")(() => span("b")); span("a"); process.exit(2);`,
    [],
    ["a", "b"],
  ],
  "a worker's spans": [
    `span("a"); stay(); new (require("node:worker_threads").Worker)(__dirname + "/worker.cjs").on("message", say);`,
    ["SIGTERM"],
    ["a", "worker"],
  ],
  "an exit while a worker runs": [
    `new (require("node:worker_threads").Worker)(__dirname + "/worker.cjs").on("message", () => process.exit());`,
    [],
    ["worker"],
  ],
  "an exit with every listener removed": [`span("a"); process.removeAllListeners("exit"); span("b");`, [], ["a", "b"]],
  "process.reallyExit": [`span("a"); process.reallyExit(4);`, [], ["a"]],
  "an emit that passes nothing on": [`span("a"); setTimeout(() => { process.emit = () => false; }, 200);`, [], ["a"]],
};

describe.each(runtimes.map((runtime) => [runtime.label, runtime]))("on %s", (_, runtime) => {
  const TRACED = [preloadFlag(runtime), "tracehook/register"];
  const WORKER = `require("tracehook/register"); ${PRELUDE} span("worker"); stay();
    setTimeout(() => require("node:worker_threads").parentPort.postMessage("up"), 200);`;
  const launch = (flags, source, env) =>
    start(runtime.path, [...flags, "app.cjs"], {
      cwd: project({ "app.cjs": PRELUDE + source, "worker.cjs": WORKER }),
      env,
      timeout: 20_000,
    });
  const isUp = ({ output }, count = 1) =>
    until(() => output.stdout.split("up\n").length > count, "the application", 15_000);

  async function signalled(program, signals) {
    for (const [index, signal] of signals.entries()) {
      await isUp(program, index + 1);
      program.child.kill(signal);
    }
    return program.done;
  }

  test.each(Object.keys(CASES))(
    "%s",
    async (name) => {
      const [[source, signals, expected], { spans, variables }] = [CASES[name], await collect()];
      const runs = [launch([], source, { OTEL_SDK_DISABLED: "true" }), launch(TRACED, source, variables)];
      const [bare, traced] = await Promise.all(runs.map((program) => signalled(program, signals)));
      expect([traced, spans.map((span) => span.name).sort()]).toEqual([bare, expected]);
      expect(bare.signal).not.toBe("SIGKILL");
    },
    30_000,
  );

  test("the application does no more once the signal has come, and a second one does not wait", async () => {
    const { variables, requests } = await collect(() => null);
    const program = launch(TRACED, 'span("a"); setInterval(say, 5, "tick"); say("up");', variables);
    await isUp(program);
    program.child.kill("SIGTERM");
    await until(() => requests.length);
    await sleep(20);
    const { length } = program.output.stdout;
    await sleep(100);
    program.child.kill("SIGINT");
    const { stdout, stderr, signal } = await program.done;
    expect([stdout.length, stderr, signal]).toEqual([length, "", "SIGINT"]);
  }, 30_000);

  test("a script that never yields is stopped too, while its spans leave", async () => {
    const { variables, requests } = await collect(() => null);
    const source =
      'span("a"); setTimeout(() => { say("up"); for (let last; ; ) if (last !== Date.now() >> 3) say(last = Date.now() >> 3); }, 200);';
    const program = launch(TRACED, source, variables);
    await isUp(program);
    program.child.kill("SIGTERM");
    await until(() => requests.length);
    await sleep(100);
    const { length } = program.output.stdout;
    const { stdout, signal } = await program.done;
    expect([stdout.length, signal]).toEqual([length, "SIGTERM"]);
  }, 30_000);

  test("a collector that never answers does not keep the signal from killing", async () => {
    const program = launch(TRACED, 'span("a"); stay(); say("up");', {
      ...(await collect(() => null)).variables,
      OTEL_EXPORTER_OTLP_TIMEOUT: "0",
    });
    expect(await signalled(program, ["SIGTERM"])).toMatchObject({
      signal: "SIGTERM",
      stderr: expect.stringContaining("had not answered"),
    });
  }, 30_000);

  test("a backlog from before the collector's first answer is all delivered at the end", async () => {
    const slowly = (_, socket) => void setTimeout(() => socket.write(answer()), 200) ?? null;
    const { url, requests } = await collect(slowly);
    const ended = await launch(TRACED, 'for (let n = 0; n < 15_000; n++) span("one of many");', {
      OTEL_EXPORTER_OTLP_ENDPOINT: url,
    }).done;
    expect([
      ended.stderr,
      requests
        .map(({ body }) => body)
        .join()
        .split("one of many").length - 1,
    ]).toEqual(["", 15_000]);
  }, 30_000);

  // QEMU has handlers of its own, and a launcher cannot start itself again.
  const isLaunched = runtime.path.includes("/.cache/linux/");
  test.if(hasNamespaces && !(isLaunched && runtime.path.includes("arm64")))(
    "as process 1 it lives through the signal, as it does without us",
    async () => {
      const cwd = project({
        "app.cjs": `${PRELUDE} span("a"); say(process.pid + " up"); setTimeout(say, 500, "alive");`,
      });
      const { spans, variables } = await collect();
      const outcomes = [[], TRACED].map(async (flags) => {
        const program = start("unshare", [...NAMESPACE, runtime.path, ...flags, "app.cjs"], { cwd, env: variables });
        await isUp(program);
        process.kill(
          Number(readFileSync(`/proc/${program.child.pid}/task/${program.child.pid}/children`, "utf8")),
          "SIGTERM",
        );
        return program.done;
      });
      const [bare, traced] = await Promise.all(outcomes);
      expect([traced, bare.stdout, spans.length]).toEqual([bare, "1 up\nalive\n", 1]);
    },
    30_000,
  );

  test.if(isBun(runtime))(
    "bun test delivers its last span",
    async () => {
      const { spans, variables } = await collect();
      const cwd = project({ "a.test.js": `${PRELUDE} require("bun:test").test("a", () => span("a"));` });
      const { code } = await start(runtime.path, ["test", "--preload", "tracehook/register"], { cwd, env: variables })
        .done;
      expect([code, spans.length]).toEqual([0, 1]);
    },
    30_000,
  );

  test.if(!isLaunched)(
    "a restart by --watch delivers the spans before it",
    async () => {
      const { spans, variables } = await collect();
      const cwd = project({
        "app.cjs": `${PRELUDE} if (!require("node:fs").readFileSync(__filename, "utf8").endsWith("//")) span("a"); stay(); say("up");`,
      });
      const program = start(runtime.path, ["--watch", ...TRACED, "app.cjs"], { cwd, env: variables });
      await isUp(program);
      await sleep(300);
      appendFileSync(`${cwd}/app.cjs`, "//");
      await isUp(program, 2);
      program.child.kill();
      await program.done;
      expect(spans.length).toBe(1);
    },
    30_000,
  );
});

// `captureLogs` and `correlateLogs` with the real loggers. Each program also runs bare, and must write the same bytes.

import { describe, expect, test } from "bun:test";
import { buildSync } from "esbuild";
import { loopbackServers } from "./harness/collecting.mjs";
import { project } from "./harness/project.mjs";
import { run, runtimes } from "./harness/runtimes.mjs";
import { preloadFlag } from "./harness/services.mjs";

const { collect } = loopbackServers();

const CAPTURE = 'capture-logs = ["console", "pino", "winston"]';
const COMMON = `const inSpan = (name, work) => api.trace.getTracer("app").startActiveSpan(name, async (span) => { await work(); span.end(); });
  const failure = Object.assign(new TypeError("no price"), { stack: "TypeError: no price\\n    at price (shop.js:1:1)" });
  let reads = 0;
  const counted = { get reads() { return ++reads; } };`;
const EXCEPTION = {
  "exception.type": "TypeError",
  "exception.message": "no price",
  "exception.stacktrace": "TypeError: no price\n    at price (shop.js:1:1)",
};

function program(format, packages, body) {
  const load = ([name, id]) =>
    format === "cjs" ? `const ${name} = require("${id}");` : `import ${name} from "${id}";`;
  return `${Object.entries({ api: "@opentelemetry/api", ...packages })
    .map(load)
    .join("\n")}\n${COMMON}\n(async () => { ${body} })();`;
}

const brief = ({ severityNumber, severityText, body, attributes }) => [severityNumber, severityText, body, attributes];

describe.each(runtimes.map((runtime) => [runtime.label, runtime]))("on %s", (_, runtime) => {
  async function traced(cwd, file) {
    const collector = await collect();
    const ending = await run(runtime.path, [preloadFlag(runtime), "tracehook/register", file], {
      cwd,
      env: collector.variables,
    });
    return { ...collector, ending };
  }
  const folder = (format, packages, body, settings) =>
    project({ [`app.${format}`]: program(format, packages, body), "tracehook.toml": `[tracing]\n${settings}` });

  async function captured(format, packages, body, settings = CAPTURE) {
    const cwd = folder(format, packages, `${body}; process.stdout.write("reads " + reads);`, settings);
    const [bare, result] = await Promise.all([
      run(runtime.path, [`app.${format}`], { cwd }),
      traced(cwd, `app.${format}`),
    ]);
    expect(result.ending).toEqual({ ...bare, code: 0 });
    expect(JSON.stringify(result.logs)).not.toContain("SECRET");
    return result;
  }
  const slowTest = (name, body) => test(name, body, 60_000);

  slowTest("the console gives its message, fields and errors, and no more than it printed", async () => {
    const { logs, spans } = await captured(
      "cjs",
      {},
      `
      class Key { value = "SECRET"; [Symbol.for("nodejs.util.inspect.custom")]() { return "key " + ++reads; } }
      const cycle = { n: 1 };
      cycle.self = cycle;
      await inSpan("work", () => console.info("user %s has %d", "ann", 2, { id: 7, tags: ["a"] }));
      console.error("failed:", failure);
      console.debug("\\x1b[32mgreen\\x1b[0m 100%%");
      console.warn(counted, new Key(), { a: { b: { c: { d: "SECRET" } } } }, cycle, new Map([[1, 2]]), null);
      console.log("%s", new (class Card { number = "SECRET"; toString() { return "card " + ++reads; } })());
      console.log("%j %j %d %s", [{ pw: "SECRET", toJSON: () => "safe" }, 1], new Error("SECRET"), new Error("SECRET"), new Map([[1, "SECRET"]]));
      console.log(new Proxy({}, { get: () => void reads++ }));`,
    );
    expect(logs.map(brief)).toEqual([
      [9, "info", "user ann has 2 { id: 7, tags: [ 'a' ] }", { id: 7, tags: ["a"] }],
      [17, "error", "failed: TypeError: no price", EXCEPTION],
      [5, "debug", "green 100%%", {}],
      [
        13,
        "warn",
        "{ reads: [Getter] } [Key] { a: { b: { c: [Object] } } } { n: 1, self: [Circular] } Map(1) { 1 => 2 } null",
        { reads: "[Getter]", a: { b: { c: "[Object]" } }, n: 1, self: "[Circular]" },
      ],
      [9, "log", "[Card]", {}],
      [9, "log", '["[Object]",1] "[Error]" NaN [Map]', {}],
      [9, "log", "[Proxy]", {}],
    ]);
    expect(logs.map(({ spanId }) => spanId).slice(0, 2)).toEqual([spans[0].spanId, undefined]);
  });

  slowTest("a logged error loses the values and the body that its message quotes", async () => {
    const body = `const errors = [new Error("No invoice: Failed query: select $1\\nparams: SECRET")];
      try { JSON.parse('{"pw":SECRET}'); } catch (error) { errors.push(error); }
      const db = process.versions.bun ? new (require("bun:sqlite").Database)() : process.getBuiltinModule("node:sqlite");
      try { (db?.DatabaseSync ? new db.DatabaseSync(":memory:") : db)?.exec("SELECT 1 'a' 'SECRET'"); } catch (error) { errors.push(error); }
      const write = () => {};
      const stream = new (require("node:stream").Writable)({ write: (_, __, done) => done() });
      const formats = [winston.format.json(), winston.format.printf((info) => info.level + " " + info.stack)];
      const loggers = formats.map((format) => winston.createLogger({ format, transports: [new winston.transports.Stream({ stream })] }));
      for (const err of errors) {
        console.log(err);
        console.log(err.stack);
        console.error("failed: " + err.message);
        pino({}, { write }).info({ err });
        for (const logger of loggers) logger.error({ message: err.message, stack: err.stack });
      }`;
    const { logs, ending } = await traced(
      folder("cjs", { pino: "pino", winston: "winston" }, body, CAPTURE),
      "app.cjs",
    );
    const messages = ["No invoice: Failed query", "The text is not valid JSON", 'near "?": syntax error'];
    if (runtime.label === "node 20") messages.pop();
    const told = logs.map((record) =>
      messages.find((text) => JSON.stringify(record).includes(JSON.stringify(text).slice(1, -1))),
    );
    expect(told.sort()).toEqual(messages.flatMap((text) => Array(6).fill(text)).sort());
    expect(JSON.stringify(logs)).not.toContain("SECRET");
    expect(ending.stderr).toContain("SECRET");
  });

  slowTest("a logged error of Express's parser loses the body that it holds", async () => {
    const body = `const request = require("node:stream").Readable.from([Buffer.from('{"pw":SECRET}')]);
      request.headers = { "content-type": "application/json", "content-length": "13" };
      require("express").json()(request, {}, (error) => pino().error(error));`;
    const { logs, ending } = await traced(
      folder("cjs", { pino: "pino", express: "express" }, body, CAPTURE),
      "app.cjs",
    );
    expect(logs.map(({ attributes }) => attributes.err.body)).toEqual(["REDACTED"]);
    expect(JSON.stringify(logs)).not.toContain("SECRET");
    expect(ending.stdout).toContain("SECRET");
  });

  slowTest("nothing is captured unless it is asked for, and never a warning of ours", async () => {
    const body = 'console.log("plain"); pino({ base: null, timestamp: false }, process.stdout).info("pino")';
    expect((await captured("cjs", { pino: "pino" }, body, "")).logs).toEqual([]);
    const { logs, ending } = await traced(
      folder("cjs", {}, 'api.metrics.getMeter("a").createCounter("c").add(-1); console.log("own")', CAPTURE),
      "app.cjs",
    );
    expect([logs.map(({ body }) => body), ending.stderr]).toEqual([["own"], expect.stringContaining("was given -1")]);
  });

  const PINO = `const options = { base: null, timestamp: false, redact: ["user.password"], customLevels: { audit: 35 } };
    const log = pino(options, process.stdout);
    log.debug("SECRET");
    await inSpan("work", () => log.child({ order: 7 }).info({ user: { password: "SECRET" }, counted }, "hello %s", "ann"));
    log.error(failure);
    pino({ level: "debug" }, pino.multistream([{ level: "error", stream: process.stdout }])).debug("SECRET");
    log.audit({ ratio: 0.5 });
    const streamWrite = (line) => line.replace("SECRET", "masked " + ++reads);
    pino({ ...options, messageKey: "text", formatters: { level: (label) => ({ level: label }) }, hooks: { streamWrite } }, process.stdout).warn("a SECRET")`;
  const PINO_RECORDS = [
    [9, "info", "hello ann", { order: 7, user: { password: "[Redacted]" }, counted: { reads: 1 } }],
    [17, "error", "no price", EXCEPTION],
    [11, "audit", undefined, { ratio: 0.5 }],
    [13, "warn", "a masked 2", {}],
  ];

  test.each([
    ["cjs", "pino"],
    ["mjs", "pino"],
    ["mjs", "pino-9"],
  ])(
    "pino's level and redaction hold, in %s with %s",
    async (format, pino) => {
      const { logs, spans } = await captured(format, { pino }, PINO);
      expect(logs.map(brief)).toEqual(PINO_RECORDS);
      expect([logs[0].spanId, logs[0].scope.name]).toEqual([spans[0].spanId, "pino"]);
    },
    60_000,
  );

  slowTest("pino is captured in a bundle", async () => {
    const cwd = folder("cjs", { pino: "pino" }, PINO, CAPTURE);
    buildSync({
      entryPoints: [`${cwd}/app.cjs`],
      outfile: `${cwd}/out.cjs`,
      bundle: true,
      minify: true,
      platform: "node",
    });
    expect((await traced(cwd, "out.cjs")).logs.map(brief)).toEqual(PINO_RECORDS);
  });

  slowTest("with contrib's instrumentation of pino, a line is one record", async () => {
    const body = `new (require("@opentelemetry/instrumentation-pino").PinoInstrumentation)(); require("pino")().info("once")`;
    for (const settings of runtime.name === "node" ? [CAPTURE, ""] : [CAPTURE])
      expect((await traced(folder("cjs", {}, body, settings), "app.cjs")).logs.map(({ body }) => body)).toEqual([
        "once",
      ]);
  });

  test.each(["cjs", "mjs"])(
    "winston's levels and formats hold, and two transports give one record, in %s",
    async (format) => {
      const { logs } = await captured(
        format,
        { winston: "winston" },
        `
      const { combine, errors, json, simple, colorize, printf } = winston.format;
      const make = (format, ...all) => winston.createLogger({ format, transports: all.map((each) => new winston.transports.Console(each)) });
      const mask = winston.format((info) => (info.private ? false : { ...info, password: info.password && "***" }));
      const log = make(combine(errors({ stack: true }), mask(), json()), {}, { forceConsole: true });
      log.debug("SECRET");
      log.info("SECRET", { private: true });
      log.child({ order: 7 }).info("hello", { password: "SECRET", counted });
      log.error(failure);
      make(undefined, { level: "error" }, { level: "debug", format: combine(mask(), colorize(), simple()) }).debug("simple", { password: "SECRET", n: [1] });
      make(printf(({ message, user }) => message + " for " + user), {}).warn("printed", { user: "ann", token: "SECRET", password: "printed" });
      make(undefined, { silent: true }).info("SECRET");
      await new Promise((resolve) => setTimeout(resolve, 20))`,
      );
      expect(logs.map(brief)).toEqual([
        [9, "info", "hello", { order: 7, password: "***", counted: { reads: 1 } }],
        [17, "error", "no price", EXCEPTION],
        [5, "debug", "simple", { password: "***", n: [1] }],
        [13, "warn", "printed", { user: "ann" }],
      ]);
    },
    60_000,
  );

  slowTest("records that wait for a slow transport keep their own spans", async () => {
    const { logs, spans } = await captured(
      "cjs",
      { winston: "winston" },
      `
      const slow = new winston.Transport({ format: winston.format.json(), log: (_, done) => setTimeout(done, 1) });
      const log = winston.createLogger({ transports: [slow] });
      for (let n = 0; n < 100; n++) await inSpan("s" + n, () => log.info("s" + n));`,
    );
    const names = new Map(spans.map(({ spanId, name }) => [spanId, name]));
    expect(logs.map(({ body, spanId }) => [body, names.get(spanId)])).toEqual(spans.map(({ name }) => [name, name]));
    expect(logs).toHaveLength(100);
  });

  test.each(["cjs", "mjs"])(
    "correlateLogs adds the ids inside a span, and exports nothing, in %s",
    async (format) => {
      const body = `const shared = { message: "again" };
      for (const log of [pino({ base: null, timestamp: false }, process.stdout), winston.createLogger({ transports: [new winston.transports.Console()] })]) {
        await inSpan("a", () => log.info(shared));
        await inSpan("b", () => log.info(shared));
        if ("span_id" in shared) throw new Error("The object has kept the ids");
        await inSpan("c", () => log.info({ message: "again", trace_id: "own" }));
        log.info(shared);
      }`;
      const { ending, spans, logs } = await traced(
        folder(format, { pino: "pino", winston: "winston" }, body, "correlate-logs = true"),
        `app.${format}`,
      );
      const ids = ({ traceId, spanId, flags }) => ({
        trace_id: traceId,
        span_id: spanId,
        trace_flags: `0${flags & 3}`,
      });
      const lines = (level, [a, b]) =>
        [ids(a), ids(b), { trace_id: "own" }, {}].map((added) => ({ level, message: "again", ...added }));
      expect(
        ending.stdout
          .trim()
          .split("\n")
          .map((line) => JSON.parse(line)),
      ).toEqual([...lines(30, spans), ...lines("info", spans.slice(3))]);
      expect([logs, ending.stderr]).toEqual([[], ""]);
    },
    60_000,
  );
});

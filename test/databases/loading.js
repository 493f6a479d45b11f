// How the clients are found: under `import` and `require`, in bundles, beside contrib's instrumentations and the SDK, and
// in a version that we do not know.

import { describe, expect, test } from "bun:test";
import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { loopbackServers } from "../harness/collecting.mjs";
import { isBun, isNode, since } from "../harness/conditions.mjs";
import { databaseProject as project } from "../harness/project.mjs";
import { root, run, runtimes } from "../harness/runtimes.mjs";
import { preloadFlag } from "../harness/services.mjs";

const { collect } = loopbackServers();
const MODULES = `${root}test/databases/node_modules`;

/** Each client's package, the name that it is imported as, and one call that names the client in its text. */
const CLIENTS = {
  pg: ["pg", "pg", 'await new pg.Pool({ connectionString: POSTGRES }).query("SELECT 1 AS pg");'],
  postgres: ["postgres", "postgres", "await (postgres.default ?? postgres)(POSTGRES)`SELECT 1 AS postgres`;"],
  postgres3: [
    "postgres-previous",
    "postgres3",
    "await (postgres3.default ?? postgres3)(POSTGRES)`SELECT 1 AS postgres3`;",
  ],
  mysql2: ["mysql2/promise", "mysql", 'await mysql.createPool(MYSQL).query("SELECT 1 AS mysql2");'],
  ioredis: ["ioredis", "Redis", 'await new Redis(REDIS).get("ioredis");'],
  redis: ["redis", "* as redis", 'await (await redis.createClient({ url: REDIS }).connect()).get("redis");'],
  nodeSqlite: ["node:sqlite", "{ DatabaseSync }", 'new DatabaseSync(":memory:").exec("SELECT 1 AS nodeSqlite");'],
  bunSqlite: ["bun:sqlite", "{ Database }", 'new Database(":memory:").run("SELECT 1 AS bunSqlite");'],
  bunSql: ["bun", "{ sql }", "await sql`SELECT 1 AS bunSql`;"],
  bunRedis: ["bun", "{ RedisClient }", 'await new RedisClient(REDIS).get("bunRedis");'],
  bunDefault: ["bun", "{ redis as ownRedis }", 'await ownRedis.get("bunDefault");'],
};
/** A bundle hides these. */
const EXTERNAL = ["pg", "mysql2", "ioredis"];

function application(names, { isModule = true, before = "", after = "" } = {}) {
  const load = ([from, binding]) =>
    isModule
      ? `import ${binding} from "${from}";`
      : `const ${binding.replace("* as ", "").replace(" as ", ": ")} = require("${from}");`;
  const clients = names.map((name) => CLIENTS[name]);
  return `${before}
    ${[["@opentelemetry/api", "{ trace }"], ...clients].map(load).join("\n")}
    const { DATABASE_URL: POSTGRES, MYSQL, REDIS_URL: REDIS } = process.env;
    trace.getTracer("app").startActiveSpan("app", async (span) => {
      ${clients.map(([, , call]) => call).join("\n")}
      span.end();
      ${after}
      process.exit();
    });`;
}

/** Runs a program. `seen` has the last word of each call's text, in order. */
async function observe(path, args, cwd, env) {
  const [{ spans, variables }, ports] = [await collect(), JSON.parse(process.env.DATABASE_PORTS)];
  const urls = {
    DATABASE_URL: `postgres://shop@127.0.0.1:${ports.postgresql}/postgres`,
    MYSQL: `mysql://root@127.0.0.1:${ports.mysql}/mysql`,
    REDIS_URL: `redis://127.0.0.1:${ports.redis}`,
  };
  const { code, stderr } = await run(path, args, {
    cwd,
    env: { ...variables, ...urls, NODE_NO_WARNINGS: "1", ...env },
  });
  expect([code, stderr.replace(/^\[Telemetry\].*\n/gm, "")]).toEqual([0, ""]);
  const app = spans.find(({ name }) => name === "app");
  const calls = spans.filter(({ kind, traceId }) => kind === 3 && traceId === app.traceId);
  const textOf = ({ attributes }) => attributes["db.query.text"] ?? attributes["db.statement"] ?? "";
  const queries = calls.filter((span) => textOf(span).split(" ").at(-1) in CLIENTS);
  return { stderr, spans, queries, seen: queries.map((span) => textOf(span).split(" ").at(-1)) };
}

describe.each(runtimes.map((runtime) => [runtime.label, runtime]))("on %s", (_, runtime) => {
  const hasNodeSqlite = since("node", "22.16")(runtime) || since("bun", "1.4")(runtime);
  const all = Object.keys(CLIENTS).filter((name) =>
    name === "nodeSqlite" ? hasNodeSqlite : isBun(runtime) || !name.startsWith("bun"),
  );
  const preloaded = (file, cwd, env) =>
    observe(runtime.path, [preloadFlag(runtime), "tracehook/register", file], cwd, env);
  const slow = (name, body) => test(name, body, 120_000);

  for (const file of ["app.mjs", "app.cjs"]) {
    slow(`the one flag traces every client of ${file}`, async () => {
      const cwd = project({ [file]: application(all, { isModule: file === "app.mjs" }) });
      const { seen, stderr, queries } = await preloaded(file, cwd);
      expect([seen, stderr]).toEqual([all, ""]);
      for (const { attributes } of queries)
        expect(attributes["server.address"]).toBe(attributes["db.system.name"] === "sqlite" ? undefined : "127.0.0.1");
    });
  }

  slow("the clients that were imported before tracing starts are traced too", async () => {
    const before = 'import { tracing } from "tracehook"; tracing.start();';
    const { seen, stderr } = await observe(
      runtime.path,
      ["app.mjs"],
      project({ "app.mjs": application(all, { before }) }),
    );
    expect([seen, stderr]).toEqual([all, ""]);
  });

  slow("a postgres.js whose queries have changed is seen through its channel, with one warning", async () => {
    const cwd = project({ "app.mjs": application(["postgres"]) });
    cpSync(`${MODULES}/postgres`, `${cwd}/node_modules/postgres`, { recursive: true });
    for (const file of new Bun.Glob("**/src/*.js").scanSync({ cwd: `${cwd}/node_modules/postgres`, absolute: true }))
      writeFileSync(file, readFileSync(file, "utf8").replace(/\bexecuted\b/g, "hasBegun"));
    const { seen, stderr } = await preloaded("app.mjs", cwd);
    expect([seen, stderr]).toEqual([
      ["postgres"],
      expect.stringMatching(/^[^\n]*A query of postgres.js does not.*\n$/),
    ]);
  });

  slow("a version that we do not know is left alone, with one warning", async () => {
    const names = ["pg", "postgres", "mysql2", "ioredis"];
    const cwd = project({ "app.mjs": application([...names, "postgres3"]) });
    for (const name of names) {
      const copy = `${cwd}/node_modules/${name}`;
      cpSync(`${MODULES}/${name}`, copy, { recursive: true });
      const described = JSON.parse(readFileSync(`${copy}/package.json`));
      writeFileSync(`${copy}/package.json`, JSON.stringify({ ...described, version: "99.0.0" }));
    }
    const { seen, stderr } = await preloaded("app.mjs", cwd);
    const warned = [...stderr.matchAll(/\] (\S+) 99\.0\.0 is left alone/g)].map(([, name]) => name);
    expect([seen, warned.sort()]).toEqual([["postgres3"], names.sort()]);
  });

  slow("beside contrib's instrumentations, each call has one span", async () => {
    const names = ["pg", "mysql2", "ioredis", "redis"];
    const classes = ["Pg", "MySQL2", "IORedis", "Redis"];
    const before = names.map(
      (name, i) => `new (require("@opentelemetry/instrumentation-${name}").${classes[i]}Instrumentation)();`,
    );
    const cwd = project({ "app.cjs": application(names, { isModule: false, before: before.join("") }) });
    const { seen, queries } = await preloaded("app.cjs", cwd);
    expect(seen).toEqual(names);
    if (isNode(runtime))
      expect(queries.map(({ scope }) => scope.name)).toEqual(
        names.map((name) => `@opentelemetry/instrumentation-${name}`),
      );
  });

  slow("tracehook/instrumentation gives the SDK the kinds that it is asked for", async () => {
    const names = ["pg", "mysql2", "ioredis"];
    const failing = "await new pg.Pool({ connectionString: POSTGRES }).query(\"SELECT 'x1234'::int\").catch(() => {});";
    const withOptions = (options) => {
      const before = `const sdk = new (require("@opentelemetry/sdk-node").NodeSDK)({
        instrumentations: [new (require("tracehook/instrumentation").TracehookInstrumentation)(${options})] }); sdk.start();`;
      const cwd = project({
        "app.cjs": application(names, { isModule: false, before, after: `${failing} await sdk.shutdown();` }),
      });
      const quiet = { OTEL_METRICS_EXPORTER: "none", OTEL_LOGS_EXPORTER: "none", OTEL_NODE_RESOURCE_DETECTORS: "env" };
      return observe(runtime.path, ["app.cjs"], cwd, quiet);
    };
    const [none, sql, both] = await Promise.all(["", "{ sql: true }", "{ sql: true, redis: true }"].map(withOptions));
    expect([none.seen, sql.seen, both.seen]).toEqual([[], ["pg", "mysql2"], names]);
    expect(both.queries.map(({ name }) => name)).toEqual(["SELECT", "SELECT", "GET"]);
    const failed = sql.spans.find(({ status }) => status.code === 2);
    expect([failed.attributes["error.type"], failed.events[0].name]).toEqual(["22P02", "exception"]);
    expect(JSON.stringify(failed)).not.toContain("x1234");
  });

  const inBundle = all.filter((name) => !EXTERNAL.includes(name));

  slow(
    "in an esbuild bundle, postgres.js, redis and the built-in clients are traced, and the others if they are external",
    async () => {
      const cwd = project({ "app.mjs": application(all) });
      const { buildSync } = await import(`${root}test/node_modules/esbuild/lib/main.js`);
      const options = { entryPoints: [`${cwd}/app.mjs`], bundle: true, platform: "node", logLevel: "error" };
      buildSync({ ...options, outfile: `${cwd}/whole.cjs`, external: ["bun", "bun:*"] });
      buildSync({ ...options, outfile: `${cwd}/part.cjs`, external: ["bun", "bun:*", ...EXTERNAL] });
      expect((await preloaded("whole.cjs", cwd)).seen).toEqual(inBundle);
      expect((await preloaded("part.cjs", cwd)).seen).toEqual(all);
    },
  );

  if (isBun(runtime)) {
    slow("so they are in an executable of bun build --compile", async () => {
      const cwd = project({ "app.mjs": application(all, { before: 'import "tracehook/register";' }) });
      const built = await run(runtime.path, ["build", "--compile", "app.mjs", "--outfile", "app"], { cwd });
      expect(built.code).toBe(0);
      expect((await observe(`${cwd}/app`, [], cwd)).seen).toEqual(inBundle);
    });
  }
});

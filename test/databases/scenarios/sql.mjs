// What is a SQL client's own: laziness, transactions, waiting for a connection, and the libraries on top of it.

import assert from "node:assert/strict";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { trace } from "@opentelemetry/api";
import { tracing } from "../../../index.mjs";
import { isBun, only } from "../../harness/conditions.mjs";
import { lineages } from "../../harness/lineages.mjs";
import { HOST, sleep } from "../../harness/sockets.mjs";
import { statement } from "../clients/calls.mjs";
import { connected, forEach, networkClients, ports } from "../clients.mjs";
import { expectNoSecretWhenLogged } from "../logged.mjs";
import { inSpan, SECRET } from "../samples.mjs";

const named = (...names) => networkClients.filter(({ name }) => names.includes(name));
const labelled = (wanted) => networkClients.find(({ label }) => label === wanted);
const sleeping = ({ system }, seconds) => statement([`SELECT ${system === "mysql" ? "" : "pg_"}sleep(${seconds})`]);

/** The client spans that `code` gives. An error that it throws is recorded on its own span, and no span has the secret. */
async function callsOf(collector, code) {
  collector.spans.length = 0;
  await inSpan("app", (span) => code().catch((error) => span.recordException(error)));
  await tracing.flush();
  assert.doesNotMatch(JSON.stringify(collector.spans), new RegExp(SECRET));
  const app = collector.spans.find(({ name }) => name === "app");
  const calls = collector.spans.filter(({ kind }) => kind === 3);
  for (const { parentSpanId } of calls) assert.equal(parentSpanId, app.spanId);
  const texts = calls.map(({ attributes }) => attributes["db.query.text"]?.replace(/\s+/g, " ").toLowerCase());
  return { calls, texts, thrown: app.events[0]?.attributes["exception.message"] };
}

const templates = (client) => ({
  async "a query's time begins when it is awaited, and one that never is has no span"(t) {
    const [collector, db] = [await t.trace(), await connected(t, client)];
    await db`SELECT 1`;
    await tracing.flush();
    const { calls } = await callsOf(collector, async () => {
      const [late] = [db`SELECT 1 AS late`, db`SELECT 1 AS never`];
      await sleep(300);
      await late;
    });
    assert.deepEqual(
      calls.map(({ milliseconds }) => milliseconds < 290),
      [true],
    );
  },

  async "helpers, a file, and a transaction with a savepoint"(t) {
    const [collector, db] = [await t.trace(), await connected(t, client, { size: 1 })];
    const folder = mkdtempSync(`${tmpdir()}/query-`);
    t.after(() => rmSync(folder, { recursive: true }));
    writeFileSync(`${folder}/query.sql`, `CREATE TEMPORARY TABLE item (name varchar(20) DEFAULT '${SECRET}')`);
    await db`SELECT 1`;
    await tracing.flush();
    const { calls, texts, thrown } = await callsOf(collector, async () => {
      await db.file(`${folder}/query.sql`);
      await db.begin((sql) => sql.savepoint((inner) => inner`INSERT INTO item ${sql({ name: SECRET })}`));
      await db`SELECT name FROM ${db("item")} WHERE name IN ${db([SECRET, "b"])}`.values();
    });
    assert.equal(thrown, undefined);
    const steps =
      /^create temporary .* default \?\)\n(begin|start transaction)\nsavepoint .*\ninsert into item .*\n(release .*\n)?commit\nselect .* in \((\?|\$1)\)$/;
    assert.match(texts.join("\n"), steps);
    for (const { attributes } of calls) assert.equal(attributes["server.port"], ports[client.system]);
  },
});

const lending = { pg: (db) => db.connect(), mysql2: (db) => db.promise().getConnection() };

const UNIQUE = "CREATE TEMPORARY TABLE person (id int, email varchar(40) UNIQUE)";

async function drizzleOn(t, label, driver, core) {
  const [collector, client] = [await t.trace({ captureLogs: ["pino", "winston"] }), labelled(label)];
  const pool = await connected(t, client, { size: 1 });
  const [{ drizzle }, columns, { eq, sql }] = await Promise.all(
    [`drizzle-orm/${driver}`, `drizzle-orm/${core}-core`, "drizzle-orm"].map((name) => import(name)),
  );
  const person = columns[`${core}Table`]("person", { email: columns.varchar("email", { length: 40 }) });
  const db = drizzle({ client: pool });
  const { calls, thrown } = await callsOf(collector, async () => {
    await db.execute(sql.raw(UNIQUE));
    await db.transaction((inner) => inner.insert(person).values({ email: SECRET }));
    assert.equal((await db.select().from(person).where(eq(person.email, SECRET))).length, 1);
    await db.insert(person).values({ email: SECRET });
  });
  expectPeople(calls, thrown);
  await expectNoSecretWhenLogged(
    collector,
    await db
      .insert(person)
      .values({ email: SECRET })
      .catch((error) => error),
  );
}

function expectPeople(calls, thrown) {
  const names = calls.map(({ name }) => name.toLowerCase().replace(/["`]/g, ""));
  assert.deepEqual(names.slice(-6), [
    "create table person",
    "begin",
    "insert person",
    "commit",
    "select person",
    "insert person",
  ]);
  assert.match(calls.at(-1).attributes["error.type"], /^(23505|1062)$/);
  assert.match(thrown, /^duplicate (key value violates unique constraint "person_email_key"|entry '\?' for key)/i);
}

async function knexOn(t, client, connection) {
  const collector = await t.trace({ captureLogs: ["pino", "winston"] });
  const db = (await import("knex")).default({
    client,
    connection: { host: HOST, ...connection },
    pool: { min: 0, max: 1 },
  });
  t.after(() => db.destroy());
  const { calls, thrown } = await callsOf(collector, async () => {
    await db.raw(UNIQUE);
    await db.transaction((inner) => inner("person").insert({ email: SECRET }));
    assert.equal((await db("person").where({ email: SECRET })).length, 1);
    await db("person").insert({ email: SECRET });
  });
  expectPeople(calls, thrown);
  await expectNoSecretWhenLogged(
    collector,
    await db("person")
      .insert({ email: SECRET })
      .catch((error) => error),
  );
}

export default {
  ...forEach(named("postgres", "bun-sql"), templates),

  ...forEach(named("pg", "mysql2", "postgres", "bun-sql"), (client) => ({
    async "the wait for a pooled connection is inside the query's span"(t) {
      const [collector, db] = [await t.trace(), await connected(t, client, { size: 1 })];
      const way = client.ways.unsafe ?? client.ways["a pool's promise"];
      const { calls } = await callsOf(collector, () => Promise.all([0.2, 0].map((s) => way(db, sleeping(client, s)))));
      assert.deepEqual(
        calls.map(({ milliseconds }) => milliseconds > 190),
        [true, true],
      );
    },
  })),

  ...forEach(named("pg", "mysql2"), (client) => ({
    async "asking an exhausted pool for a connection is a span of its own"(t) {
      const [collector, db] = [await t.trace(), await connected(t, client, { size: 1 })];
      const first = await inSpan("first", () => lending[client.name](db));
      const second = inSpan("second", () => lending[client.name](db));
      await sleep(100);
      first.release();
      (await second).release();
      const spans = await collector.finished(3);
      assert.deepEqual(lineages(spans), ["first", "second", `second > wait for ${client.name} connection`]);
      assert.ok(spans.find(({ name }) => name.startsWith("wait")).milliseconds > 90);
    },
  })),

  async "what a pg pool calls as it hands a connection on is not in the context of the request that freed it"(t) {
    await t.trace();
    const { Pool } = (await import("pg")).default;
    const open = (more) =>
      new Pool({ host: HOST, port: ports.postgresql, user: "shop", database: "postgres", max: 1, ...more });
    const watchers = {
      "an acquire listener": (see) => open().on("acquire", see),
      "a log": (see) => open({ log: (line) => line === "pulse queue" && see() }),
      // The timer is made as the waiting query is sent, and its end releases the connection.
      "a release after a timeout": (see) => open({ query_timeout: 50 }).on("release", (error) => error && see()),
    };
    for (const [label, watch] of Object.entries(watchers)) {
      const seen = [];
      const pool = watch(() => seen.push(trace.getActiveSpan()));
      const held = await pool.connect();
      seen.length = 0;
      const waiting = inSpan("waiting", () => pool.query("SELECT pg_sleep(0.2)").catch(() => {}));
      const freeing = await inSpan("freeing", async (span) => held.release() ?? span);
      await waiting;
      await pool.end();
      assert.deepEqual([label, seen.length > 0, seen.includes(freeing)], [label, true, false]);
    }
  },

  "Drizzle on pg": (t) => drizzleOn(t, "pg", "node-postgres", "pg"),
  "Drizzle on postgres.js": (t) => drizzleOn(t, "postgres-previous", "postgres-js", "pg"),
  "Drizzle on mysql2": (t) => drizzleOn(t, "mysql2", "mysql2", "mysql"),
  "Drizzle on Bun.SQL": only(isBun, (t) => drizzleOn(t, "Bun.SQL for postgresql", "bun-sql", "pg")),
  "Knex on pg": (t) => knexOn(t, "pg", { port: ports.postgresql, user: "shop", database: "postgres" }),
  "Knex on mysql2": (t) => knexOn(t, "mysql2", { port: ports.mysql, user: "root", database: "mysql" }),
};

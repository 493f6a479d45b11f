// The SQL clients that need a server: the shared cases, and each one's laziness, cancellation and objects.

import { writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { next } from "../../differential/events.mjs";
import { outcome, shape } from "../../differential/portrait.mjs";
import { sleep } from "../../harness/sockets.mjs";
import { casesOf, relayed, soon } from "../cases.mjs";
import { forEach, networkClients } from "../clients.mjs";

const require = createRequire(import.meta.url);

const pg = ({ label }) => ({
  async "objects, and wrong arguments"(t, db) {
    const client = await db.connect();
    const options = { text: "SELECT 1 AS a", rowMode: "array" };
    const query = new (require(label).Query)("SELECT 2 AS b");
    t.see("returned", [(await client.query(options)).rows, options, client.query(query) === query]);
    await next(query, "end");
    t.see("shapes", [db, client, query].map(shape));
    t.see("methods", [db.query, db.connect, client.query, client.connect, client.end]);
    for (const wrong of [null, undefined]) await t.attempt("wrong", () => client.query(wrong));
    client.release();
    await t.attempt("a function", () => new Promise((resolve) => db.query(resolve)));
  },
  async "a timeout, and a cursor that is closed early"(t, db) {
    const client = await db.connect();
    await t.attempt("timeout", () => client.query({ text: "SELECT pg_sleep(0.3)", query_timeout: 20 }));
    await client.query("SELECT 1");
    if (label === "pg") {
      const cursor = client.query(new (require("pg-cursor"))("SELECT generate_series(1, 100) AS n"));
      t.see("read", [await cursor.read(2), await cursor.close(), Object.keys(cursor)]);
    }
    client.release();
  },
});

const mysql2 = () => ({
  async "objects, and wrong arguments"(t, db) {
    const connection = await db.promise().getConnection();
    const command = connection.connection.query("SELECT 1 AS a");
    await next(command, "end");
    t.see("shapes", [db, connection.connection, command].map(shape));
    t.see("methods", [db.query, db.execute, db.getConnection, connection.connection.query]);
    await t.attempt("undefined", () => connection.execute("SELECT ?", [undefined]));
    await t.attempt("no list", () => connection.execute("SELECT ?", "a"));
    await t.attempt("ping", () => connection.ping());
    connection.release();
  },
  async "a timeout, a stream's error that nobody hears, and a closed connection"(t, db) {
    const connection = await db.promise().getConnection();
    await t.attempt("timeout", () => connection.query({ sql: "SELECT sleep(0.3)", timeout: 20 }));
    const uncaught = next(process, "uncaughtException");
    connection.connection.query("SELECT missing");
    t.see("uncaught", await soon(() => uncaught));
    connection.destroy();
    t.see("closed", await soon(() => connection.query("SELECT 1")));
  },
});

const templates = ({ name, system }) => ({
  async "a query that is never awaited is never sent"(t, db) {
    const query = db`SELECT 'never' AS a`;
    await db`SELECT 1 AS a`;
    await sleep(20);
    t.see("query", [shape(query), query instanceof Promise, query.then, query.execute]);
    t.see("client", [Reflect.ownKeys(db).map(String), Object.getOwnPropertyDescriptor(db, "PostgresError")]);
  },
  async "a query is sent once, in each form"(t, db) {
    const query = db`SELECT ${"a"} AS ${db("b")}`;
    t.see("twice", [await query, await query, await db`SELECT 1, 2`.values(), await db`SELECT 1 AS a`.simple()]);
    const file = `${t.folder()}/query.sql`;
    writeFileSync(file, "SELECT 'file' AS a");
    await t.attempt("file", () => db.file(file));
    await t.attempt("no file", () => db.file(`${file}.none`));
    await t.attempt("undefined", () => db`SELECT ${undefined} AS a`);
    await t.attempt("a helper", () => db("a").then());
    await t.attempt("rolled back", () => db.begin((sql) => sql.savepoint((inner) => inner`SELECT missing`)));
  },
  async cancellation(t, db) {
    await db`SELECT 1`;
    const slow = (system === "mysql" ? db`SELECT sleep(0.2) AS a` : db`SELECT pg_sleep(0.2) AS a`).execute();
    const ending = outcome(() => slow);
    await sleep(50);
    slow.cancel();
    t.see("as it runs", await ending);
    if (name === "postgres") {
      for await (const rows of db`SELECT generate_series(1, 9) AS n`.cursor(2)) if (rows) break;
      await t.attempt("a cursor throws", () => db`SELECT 1`.cursor(() => Promise.reject(new Error("own"))));
    }
    const early = db`SELECT 'early'`;
    early.cancel();
    t.see("before it runs", await soon(() => early));
  },
});

const OWN = { pg, mysql2, postgres: templates, "bun-sql": templates };

export default forEach(
  networkClients.filter(({ name }) => name in OWN),
  (client) => {
    const own = Object.entries(OWN[client.name](client));
    const opening = own.map(([name, run]) => [name, async (t) => run(t, await relayed(t, client))]);
    return { ...casesOf(client), ...Object.fromEntries(opening) };
  },
);

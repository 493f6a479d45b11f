// The three ways to SQLite: the checks that all database clients share, and what is their own.

import assert from "node:assert/strict";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { tracing } from "../../index.mjs";
import { checksOf } from "../databases/checks.mjs";
import { statement } from "../databases/clients/calls.mjs";
import { connected, embeddedClients, forEach } from "../databases/clients.mjs";
import { inSpan } from "../databases/samples.mjs";
import { secretsOf } from "../databases/secrets.mjs";
import { isBun, only } from "../harness/conditions.mjs";

/** The client spans that `code` gives, each as its name, its text and its status code. */
async function callsOf(t, code) {
  const collector = await t.trace();
  await inSpan("app", code);
  await tracing.flush();
  const calls = collector.spans.filter(({ kind }) => kind === 3);
  const keys = ["db.query.text", "db.response.status_code", "db.operation.batch.size"];
  return { calls, lines: calls.map(({ name, attributes }) => [name, ...keys.flatMap((key) => attributes[key] ?? [])]) };
}

const sizes = (client) => ({
  async "an error's stack is exported without tracehook's frames"(t) {
    const db = await connected(t, client);
    const way = client.ways.unsafe ?? client.ways.all;
    const { calls } = await callsOf(t, () => assert.rejects(async () => way(db, statement(["SELECT * FROM missing"]))));
    const stack = calls[0].events[0].attributes["exception.stacktrace"];
    assert.match(stack, /no such table: missing\n +at /);
    assert.doesNotMatch(stack, /dist.(tracehook|adapters-[\w-]+)\.cjs/);
  },

  async "a long statement is cut at 4 KB, and one beyond 1 MB has only its first keyword"(t) {
    const db = await connected(t, client);
    const way = client.ways.unsafe ?? client.ways.all;
    const padded = (length) =>
      statement([`SELECT 1 AS "${"a".repeat(5000)}" FROM sqlite_schema /*${"x".repeat(length)}*/`]);
    const { lines } = await callsOf(t, () => Promise.all([1e6, 1.1e6].map((length) => way(db, padded(length)))));
    assert.deepEqual(
      lines.map(([name, text]) => [name, text?.length]),
      [
        ["SELECT sqlite_schema", 4096],
        ["SELECT", undefined],
      ],
    );
  },
});

export default {
  ...forEach(embeddedClients, (client) => ({ ...checksOf(client), ...secretsOf(client), ...sizes(client) })),

  "bun:sqlite: a transaction, several statements, a loop that is left, and a file's name": only(isBun, async (t) => {
    const folder = mkdtempSync(`${tmpdir()}/sqlite-`);
    t.after(() => rmSync(folder, { recursive: true }));
    const { calls, lines } = await callsOf(t, async () => {
      const db = new (await import("bun:sqlite")).Database(`${folder}/shop.db`);
      db.run("CREATE TABLE item (name TEXT UNIQUE); INSERT INTO item VALUES ('a'), ('b')");
      for (const _ of db.query("SELECT * FROM item")) break;
      db.query("SELECT 'never' FROM item").iterate();
      assert.throws(db.transaction(() => db.run("INSERT INTO item VALUES (?)", ["a"])));
      db.close();
    });
    assert.deepEqual(lines, [
      ["BATCH", "CREATE TABLE item (name TEXT UNIQUE); INSERT INTO item VALUES (?), (?)", 2],
      ["SELECT item", "SELECT * FROM item"],
      ["BEGIN", "BEGIN"],
      ["INSERT item", "INSERT INTO item VALUES (?)", "SQLITE_CONSTRAINT_UNIQUE"],
      ["ROLLBACK", "ROLLBACK"],
    ]);
    assert.equal(calls[3].status.message, "UNIQUE constraint failed: item.name");
    assert.deepEqual([...new Set(calls.map(({ attributes }) => attributes["db.namespace"]))], ["shop.db"]);
  }),
};

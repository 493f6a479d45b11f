// What a Redis command may show, and what a batch of them is.

import assert from "node:assert/strict";
import { tracing } from "../../../index.mjs";
import { connected, forEach, networkClients } from "../clients.mjs";
import { inSpan, SECRET } from "../samples.mjs";

const clients = networkClients.filter(({ system }) => system === "redis");

async function callsOf(t, code) {
  const collector = await t.trace();
  await inSpan("app", code);
  await tracing.flush();
  assert.doesNotMatch(JSON.stringify(collector.spans), new RegExp(SECRET));
  return collector.spans.filter(({ kind }) => kind === 3);
}

const send = (client, db, command) =>
  (client.ways.send ?? client.ways.sendCommand ?? client.ways["a callback"])(db, command, () => {});
const BATCHES = {
  ioredis: { pipeline: (db) => db.pipeline(), ends: ["exec", "exec"] },
  redis: { pipeline: (db) => db.multi(), ends: ["execAsPipeline", "exec"] },
};

export default forEach(clients, (client) => ({
  async "a command shows its key, and one that may hold a secret shows no argument"(t) {
    const commands = [
      ["HSET", "user:1", "password", SECRET],
      ["AUTH", "user", SECRET],
      ["CONFIG", "GET", SECRET],
      ["ACL", "GETUSER", SECRET],
      ["EVAL", `return '${SECRET}'`, "0"],
      ["ECHO", SECRET],
      ["NONSENSE", SECRET],
      ["select", "3"],
      ["GET", "user:1"],
    ];
    const calls = await callsOf(t, async () => {
      const db = await connected(t, client);
      for (const command of commands) await send(client, db, command).catch(() => {});
    });
    const shown = calls.map(({ attributes }) => attributes["db.query.text"].replace(/( \?)+$/, ""));
    assert.deepEqual(shown, [
      "HSET user:1",
      "AUTH",
      "CONFIG",
      "ACL",
      "EVAL",
      "ECHO",
      "NONSENSE",
      "SELECT",
      "GET user:1",
    ]);
    assert.deepEqual(
      [calls[0], calls.at(-1)].map(({ attributes }) => attributes["db.namespace"]),
      ["0", "3"],
    );
  },

  ...(client.name in BATCHES && {
    async "a pipeline or a transaction is one span with its size, which fails if a command does"(t) {
      const { pipeline, ends } = BATCHES[client.name];
      const calls = await callsOf(t, async () => {
        const { plain } = await connected(t, client);
        await pipeline(plain).set("a", SECRET).set("b", SECRET)[ends[0]]();
        await plain
          .multi()
          .set("a", SECRET)
          .incr("a")
          .get("b")
          [ends[1]]()
          .catch(() => {});
      });
      const keys = ["db.operation.batch.size", "db.query.text", "db.response.status_code"];
      assert.deepEqual(
        calls.map(({ name, attributes }) => [name, ...keys.map((key) => attributes[key])]),
        [
          ["PIPELINE SET", 2, "SET a ?\nSET b ?", undefined],
          ["MULTI", 3, "SET a ?\nINCR a\nGET b", "ERR"],
        ],
      );
    },
  }),
}));

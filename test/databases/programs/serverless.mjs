// The clients that need no server: SQLite, and S3 against a mock.

import { shape } from "../../differential/portrait.mjs";
import { allOnly, isBun } from "../../harness/conditions.mjs";
import { closedPort, HOST, rawServer } from "../../harness/sockets.mjs";
import { casesOf } from "../cases.mjs";
import { connected, embeddedClients, forEach } from "../clients.mjs";
import { inSpan } from "../samples.mjs";

const TABLE =
  "CREATE TABLE item (id INTEGER PRIMARY KEY, name TEXT UNIQUE); INSERT INTO item VALUES (1, 'a'), (2, 'b')";

async function statements(t, db) {
  db.exec(TABLE);
  const [select, insert] = [db.prepare("SELECT * FROM item"), db.prepare("INSERT INTO item (name) VALUES (?)")];
  const rows = select.iterate();
  t.see("objects", [shape(db), shape(select), Object.keys(rows), select.all, select.get, db.prepare, db.exec]);
  t.see("rows", [rows.next(), rows.return(), rows.next(), rows[Symbol.iterator]() === rows]);
  for (const name of ["c", "c", {}, Symbol("no")]) await t.attempt("insert", () => insert.run(name));
  for (const text of ["SELEKT", 7, undefined]) await t.attempt("prepare", () => db.prepare(text));
  await t.attempt("another this", () => select.all.call({}));
}

const OWN = {
  "node-sqlite": statements,
  async "bun-sqlite"(t, db) {
    await statements(t, db);
    class Item {}
    const query = db.query("SELECT * FROM item");
    t.see("query", [query === db.query("SELECT * FROM item"), [...query], query.values(), String(query)]);
    t.see("class", query.as(Item).get() instanceof Item);
    const both = db.transaction((name) => db.run("INSERT INTO item (name) VALUES (?), (?)", [name, "d"]));
    for (const name of ["e", "f"]) await t.attempt("transaction", () => both(name));
    query.finalize();
    await t.attempt("finalized", () => query.all());
  },
  async "bun-sql"(t, db) {
    await db.unsafe(TABLE);
    void db`DELETE FROM item`;
    await t.attempt("rolled back", () => db.begin((sql) => sql`INSERT INTO item ${sql({ name: "a" })}`));
    t.see("rows", await db`SELECT * FROM item WHERE id IN ${db([1, 2])}`.values());
  },
};

/** A bucket in which every object but one says "text". */
async function bucket(t) {
  const { url } = await t.keep(
    rawServer(({ firstLine, lines, body }) => {
      const steady = lines.filter((line) => !/^(authorization|x-amz-date|host)/i.test(line));
      t.note({ label: "request", sent: [firstLine, steady, body] });
      if (firstLine.includes("missing")) return "HTTP/1.1 404 Not Found\r\nContent-Length: 0\r\n\r\n";
      const text = firstLine.includes("list-type") ? "<ListBucketResult><Name>shop</Name></ListBucketResult>" : "text";
      const head = `HTTP/1.1 200 OK\r\nContent-Length: ${text.length}\r\nETag: "1"\r\n\r\n`;
      return firstLine.startsWith("HEAD") ? head : head + text;
    }),
  );
  return { endpoint: url, bucket: "shop", accessKeyId: "a", secretAccessKey: "b", retry: 0 };
}

export default {
  ...forEach(embeddedClients, (client) => ({
    ...casesOf(client),
    "statements and their objects": (t) => inSpan("app", async () => OWN[client.name](t, await connected(t, client))),
  })),

  ...allOnly(isBun, {
    async "S3: each method of a client, its class and a file"(t) {
      const options = await bucket(t);
      const client = new Bun.S3Client(options);
      for (const key of ["found", "missing"]) {
        for (const name of ["exists", "size", "delete", "unlink"]) {
          await t.attempt(name, () => client[name](key));
          await t.attempt(`static ${name}`, () => Bun.S3Client[name](key, options));
        }
        for (const name of ["text", "json", "bytes", "exists", "delete"])
          await t.attempt(name, () => client.file(key)[name]());
        await t.attempt("slice", () => client.file(key).slice(1, 3).text());
        await t.attempt("stream", () => Array.fromAsync(client.file(key).stream()));
        await t.attempt("write", () => client.write(key, "body"));
        await t.attempt("Bun.write", () => Bun.write(client.file(key), "body"));
        const writer = client.file(key).writer();
        await t.attempt("writer", () => void writer.write("body") ?? writer.end());
      }
      await t.attempt("list", () => client.list({ prefix: "a" }));
    },

    async "S3: objects, laziness, wrong arguments and no server"(t) {
      const options = await bucket(t);
      const client = new Bun.S3Client(options);
      const file = client.file("never");
      t.see("objects", [shape(file), file instanceof Blob, file.text, client.file, Bun.write, new Blob([]).text]);
      await t.attempt("no path", () => client.exists());
      await t.attempt("no keys", () => Bun.S3Client.exists("a", { endpoint: options.endpoint }));
      await t.attempt("a plain file", () => Bun.write(`${t.folder()}/plain`, "text"));
      const endpoint = `http://${HOST}:${await closedPort()}`;
      await t.attempt("no server", () => new Bun.S3Client({ ...options, endpoint }).file("a").text());
      const stream = client.file("cancelled").stream();
      const reader = stream.getReader();
      t.see("stream", [await reader.read(), await reader.cancel(), Object.keys(stream)]);
    },
  }),
};

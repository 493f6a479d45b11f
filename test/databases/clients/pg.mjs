import { createRequire } from "node:module";
import { HOST } from "../../harness/sockets.mjs";
import { calledBack, emitted } from "./calls.mjs";

const require = createRequire(import.meta.url);

async function lending(pool, use) {
  const client = await pool.connect();
  try {
    return await use(client);
  } finally {
    client.release();
  }
}

/** On Node 14 and later, pg 7 takes a new socket to be connected, and waits for ever. */
function connecting(Client) {
  return class extends Client {
    constructor(options) {
      super(options);
      Object.defineProperty(this.connection.stream, "readyState", { value: "closed" });
    }
  };
}

export const pg = (age) => ({
  label: `pg${age}`,
  name: "pg",
  system: "postgresql",
  namespace: "postgres",
  async open({ port, size }) {
    const { Pool, Client } = require(`pg${age}`);
    const options = { host: HOST, port, user: "shop", database: "postgres", max: size };
    const db = new Pool(age ? { ...options, Client: connecting(Client) } : options);
    db.on("error", () => {}).on("connect", (client) => client.on("error", () => {}));
    return { db, close: () => db.end() };
  },
  ways: {
    "a pool's promise": async (db, { numbered, values }) => (await db.query(numbered, values)).rows,
    "a pool's callback": async (db, { numbered, values }, seen) =>
      (await calledBack(seen, (done) => db.query({ text: numbered, values }, done))).rows,
    "a client's promise": (db, { numbered, values }) =>
      lending(db, async (client) => (await client.query(numbered, values)).rows),
    "a client's callback": (db, { numbered, values }, seen) =>
      calledBack(seen, (done) =>
        db.connect((error, client, release) => {
          seen();
          if (error) return done(error);
          client.query(numbered, values, (failure, result) => {
            release();
            done(failure, result?.rows);
          });
        }),
      ),
    "a callback in the options": (db, { numbered: text, values }, seen) =>
      lending(
        db,
        async (client) => (await calledBack(seen, (callback) => client.query({ text, values, callback }))).rows,
      ),
    "a query's events": (db, { numbered, values }, seen) =>
      lending(db, (client) => emitted(seen, client.query(new (require(`pg${age}`).Query)(numbered, values)), "row")),
    ...(!age && {
      "a cursor": (db, { numbered, values }, seen) =>
        lending(db, (client) => {
          const cursor = client.query(new (require("pg-cursor"))(numbered, values));
          return calledBack(seen, (done) => cursor.read(100, done));
        }),
      "a stream": (db, { numbered, values }, seen) =>
        lending(db, (client) =>
          emitted(seen, client.query(new (require("pg-query-stream"))(numbered, values)), "data"),
        ),
    }),
  },
});

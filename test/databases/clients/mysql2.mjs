import { HOST } from "../../harness/sockets.mjs";
import { calledBack, emitted } from "./calls.mjs";

async function lending(pool, seen, use) {
  const connection = await calledBack(seen, (done) => pool.getConnection(done));
  try {
    return await use(connection);
  } finally {
    connection.release();
  }
}

export const mysql2 = (age) => ({
  label: `mysql2${age}`,
  name: "mysql2",
  system: "mysql",
  namespace: "mysql",
  async open({ port, size }) {
    const { createPool } = (await import(`mysql2${age}`)).default;
    const db = createPool({ host: HOST, port, user: "root", database: "mysql", connectionLimit: size });
    return { db, close: () => new Promise((resolve) => db.end(resolve)) };
  },
  ways: {
    "a pool's promise": async (db, { marked, values }) => (await db.promise().query(marked, values))[0],
    "a pool's callback": (db, { marked, values }, seen) =>
      calledBack(seen, (done) => db.query({ sql: marked, values }, done)),
    "a pool's execute": (db, { marked, values }, seen) => calledBack(seen, (done) => db.execute(marked, values, done)),
    "a pool's events": (db, { marked, values }, seen) => emitted(seen, db.query(marked, values), "result"),
    "a connection's callback": (db, { marked, values }, seen) =>
      lending(db, seen, (connection) => calledBack(seen, (done) => connection.query(marked, values, done))),
    "a connection's execute": (db, { marked, values }, seen) =>
      lending(db, seen, async (connection) => (await connection.promise().execute(marked, values))[0]),
    "a prepared statement": (db, { marked, values }, seen) =>
      lending(db, seen, async (connection) => {
        const prepared = await calledBack(seen, (done) => connection.prepare(marked, done));
        return calledBack(seen, (done) => prepared.execute(values, done));
      }),
    "a stream": (db, { marked, values }, seen) =>
      lending(db, seen, (connection) => emitted(seen, connection.query(marked, values).stream(), "data")),
  },
});

import { HOST } from "../../harness/sockets.mjs";

export const postgres = (age) => ({
  label: `postgres${age}`,
  name: "postgres",
  system: "postgresql",
  namespace: "postgres",
  async open({ port, size }) {
    const { default: connect } = await import(`postgres${age}`);
    const db = connect(`postgres://shop@${HOST}:${port}/postgres`, { max: size, onnotice() {} });
    return { db, close: () => db.end({ timeout: 0 }) };
  },
  ways: {
    "a template": (db, { tag }) => tag(db),
    "a fragment": (db, { tag }) => db`${tag(db)}`,
    unsafe: (db, { numbered, values }) => db.unsafe(numbered, values),
    execute: (db, { tag }) => tag(db).execute(),
    async forEach(db, { tag }, seen) {
      const rows = [];
      await tag(db).forEach((row) => {
        seen();
        rows.push(row);
      });
      return rows;
    },
    async "a cursor's callback"(db, { tag }, seen) {
      const rows = [];
      await tag(db).cursor(1, (some) => void rows.push(...some) ?? seen());
      return rows;
    },
    async "a cursor's loop"(db, { tag }) {
      const rows = [];
      for await (const some of tag(db).cursor(1)) rows.push(...some);
      return rows;
    },
    "a transaction": (db, { tag }, seen) => db.begin((sql) => void seen() ?? tag(sql)),
    async "a reserved connection"(db, { tag }) {
      const sql = await db.reserve();
      return tag(sql).finally(() => sql.release());
    },
  },
});

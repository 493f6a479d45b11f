import { isBun } from "../../harness/conditions.mjs";
import { HOST } from "../../harness/sockets.mjs";

const URLS = {
  postgresql: (port) => `postgres://shop@${HOST}:${port}/postgres`,
  mysql: (port) => `mysql://root@${HOST}:${port}/mysql`,
  sqlite: () => "sqlite://:memory:",
};

export const bunSql = (system) => ({
  label: `Bun.SQL for ${system}`,
  name: "bun-sql",
  system,
  namespace: { postgresql: "postgres", mysql: "mysql", sqlite: ":memory:" }[system],
  condition: isBun,
  open({ port, size }) {
    const db = new Bun.SQL(URLS[system](port), { max: size, connectionTimeout: 1 });
    return { db, close: () => db.close({ timeout: 0.001 }) };
  },
  ways: {
    "a template": (db, { tag }) => tag(db),
    "a fragment": (db, { tag }) => db`${tag(db)}`,
    unsafe: (db, { numbered, marked, values }) => db.unsafe(system === "postgresql" ? numbered : marked, values),
    execute: (db, { tag }) => tag(db).execute(),
    ...(system !== "sqlite" && {
      "a transaction": (db, { tag }, seen) => db.begin((sql) => void seen() ?? tag(sql)),
      async "a reserved connection"(db, { tag }) {
        const sql = await db.reserve();
        return tag(sql).finally(() => sql.release());
      },
    }),
  },
});

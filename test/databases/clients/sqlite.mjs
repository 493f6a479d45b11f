import { current, isBun, since } from "../../harness/conditions.mjs";

const common = { system: "sqlite", namespace: ":memory:" };
const closing = (db) => ({ db, close: () => db.close() });

export const bunSqlite = {
  ...common,
  label: "bun:sqlite",
  name: "bun-sqlite",
  condition: isBun,
  open: async () => closing(new (await import("bun:sqlite")).Database(":memory:")),
  ways: {
    all: async (db, { marked, values }) => db.prepare(marked).all(...values),
    "a cached query's get": async (db, { marked, values }) => [db.query(marked).get(...values)],
    iterate: async (db, { marked, values }) => [...db.prepare(marked).iterate(...values)],
  },
};

export const nodeSqlite = {
  ...common,
  label: "node:sqlite",
  name: "node-sqlite",
  condition: (runtime) => since("node", "22.16")(runtime) || since("bun", "1.4")(runtime),
  open: async () => closing(new (await import("node:sqlite")).DatabaseSync(":memory:")),
  ways: {
    all: async (db, { marked, values }) => db.prepare(marked).all(...values),
    get: async (db, { marked, values }) => [db.prepare(marked).get(...values)],
    iterate: async (db, { marked, values }) => [...db.prepare(marked).iterate(...values)],
    ...(!(current.name === "node" && current.version.startsWith("22.")) && {
      "a tag store": async (db, { tag }) => {
        const store = db.createTagStore();
        return tag(store.all.bind(store));
      },
    }),
  },
};

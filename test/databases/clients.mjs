// Every database client, behind one shape, so that each check runs on all of them.
//
// `open({ port, size })` gives a pool of `size` connections as `db`, and `close`. Each of `ways` makes one call through one
// of the client's APIs: `way(db, call, seen)`. It calls `seen` in each callback and listener, and resolves with the rows or
// the reply. For SQL, `call` is a `statement`. For Redis it is a command, as a list.

import { allOnly } from "../harness/conditions.mjs";
import { sleep } from "../harness/sockets.mjs";
import { bunSql } from "./clients/bun-sql.mjs";
import { mysql2 } from "./clients/mysql2.mjs";
import { pg } from "./clients/pg.mjs";
import { postgres } from "./clients/postgres.mjs";
import { bunRedis, ioredis, nodeRedis } from "./clients/redis.mjs";
import { bunSqlite, nodeSqlite } from "./clients/sqlite.mjs";

export const ports = JSON.parse(process.env.DATABASE_PORTS ?? "{}");

export const embeddedClients = [bunSqlite, nodeSqlite, bunSql("sqlite")];
export const networkClients = [
  ...["", "-previous"].flatMap((age) => [pg, postgres, mysql2, ioredis, nodeRedis].map((client) => client(age))),
  bunSql("postgresql"),
  bunSql("mysql"),
  bunRedis,
];

/** The scenarios or cases that `make` gives for each client, named after it and limited to its runtimes. */
export function forEach(clients, make) {
  const named = (client) => Object.entries(make(client)).map(([name, run]) => [`${client.label}: ${name}`, run]);
  const limited = (client) => allOnly(client.condition ?? (() => true), Object.fromEntries(named(client)));
  return Object.assign({}, ...clients.map(limited));
}

/** Opens a client for the length of a scenario. */
export async function connected(t, client, { port = ports[client.system], size = 2 } = {}) {
  const { db, close } = await client.open({ port, size });
  // A pool that has lost its server may never end.
  t.after(() => Promise.race([close(), sleep(100)]));
  return db;
}

// The adapters of all database clients, as one part. `arrivals.ts` calls them.

export { callBunRedis, locateBunRedis } from "./bun-redis.ts";
export { callBunS3 } from "./bun-s3.ts";
export { patchBunSql } from "./bun-sql.ts";
export { callBunSqlite } from "./bun-sqlite.ts";
export { observeChannel } from "./channels.ts";
export { patchIoredis, patchIoredisPipeline } from "./ioredis.ts";
export { patchMysqlCommand, patchMysqlConnection, patchMysqlPool } from "./mysql2.ts";
export { patchRedisClient, patchRedisPool } from "./node-redis.ts";
export { callNodeSqlite, callNodeStatement } from "./node-sqlite.ts";
export { patchPgClient, patchPgPool } from "./pg.ts";
export { patchPostgresClient } from "./postgres-js.ts";

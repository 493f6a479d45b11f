// `npm run test:integration`: the database clients against PostgreSQL, MariaDB, Redis and an S3 server.

import { afterAll } from "bun:test";
import { testProgram } from "../databases/differential.mjs";
import { startServers } from "../databases/servers.mjs";
import { root } from "../harness/runtimes.mjs";
import { testScenarios } from "../harness/scenario-tests.mjs";

const servers = await startServers();
afterAll(servers.stop);
Object.assign(process.env, servers.variables);

await testScenarios(`${root}test/databases/scenarios`);
for (const program of ["sql.mjs", "redis.mjs"]) await testProgram(program);
await import("../databases/loading.js");

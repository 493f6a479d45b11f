// The database clients that need no server. The others are in integration/databases.js.

import { testProgram } from "./databases/differential.mjs";

await testProgram("serverless.mjs");

// The three ways to SQLite: the checks that all database clients share, and what is their own.

import { checksOf } from "../databases/checks.mjs";
import { embeddedClients, forEach } from "../databases/clients.mjs";
import { secretsOf } from "../databases/secrets.mjs";

export default {
  ...forEach(embeddedClients, (client) => ({ ...checksOf(client), ...secretsOf(client) })),
};

// The checks that all clients share, on each that needs a server.

import { checksOf } from "../checks.mjs";
import { forEach, networkClients } from "../clients.mjs";
import { secretsOf } from "../secrets.mjs";

export default forEach(networkClients, (client) => ({
  ...checksOf(client),
  ...(client.system !== "redis" && secretsOf(client)),
}));

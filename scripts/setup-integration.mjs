// Installs what the integration tests need: the database servers from Debian, and the PyPI packages into .cache/python.

import { existsSync } from "node:fs";
import { installFromDebian, pythonEnvironment, run, works } from "./tools.mjs";

installFromDebian([
  ...(works("redis-server", "--version") ? [] : ["redis-server"]),
  ...(existsSync("/usr/sbin/mariadbd") ? [] : ["mariadb-server-core", "mariadb-client-core"]),
  ...(works("sh", "-c", "ls /usr/lib/postgresql/*/bin/initdb") ? [] : ["postgresql"]),
]);

run(`${pythonEnvironment("python")}/pip`, ["install", "--quiet", "--requirement", "test/integration/requirements.txt"]);

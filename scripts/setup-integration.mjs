// Installs what the integration tests need: the database servers from Debian, and the PyPI packages into .cache/python.

import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { root, run } from "./tools.mjs";

const works = (command, ...args) => spawnSync(command, args).status === 0;

const missing = [
  ...(works("redis-server", "--version") ? [] : ["redis-server"]),
  ...(existsSync("/usr/sbin/mariadbd") ? [] : ["mariadb-server-core", "mariadb-client-core"]),
  ...(works("sh", "-c", "ls /usr/lib/postgresql/*/bin/initdb") ? [] : ["postgresql"]),
  ...(works("python3", "-c", "import ensurepip, venv") ? [] : ["python3-venv"]),
];
if (missing.length > 0) {
  const [command, ...before] = process.getuid() === 0 ? ["apt-get"] : ["sudo", "apt-get"];
  run(command, [...before, "update", "-qq"]);
  run(command, [...before, "install", "-y", "-qq", ...missing]);
}

const pip = `${root}.cache/python/bin/pip`;
if (!existsSync(pip)) run("python3", ["-m", "venv", `${root}.cache/python`]);
run(pip, ["install", "--quiet", "--requirement", "test/integration/requirements.txt"]);

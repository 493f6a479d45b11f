// Starts PostgreSQL, MariaDB, Redis and an S3 server on loopback, each with a folder of its own.
// `scripts/setup-integration.mjs` installs them.

import { execFileSync, spawn } from "node:child_process";
import { chmodSync, chownSync, mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { fileURLToPath } from "node:url";
import { closedPort, HOST, until } from "../harness/sockets.mjs";

const root = fileURLToPath(new URL("../..", import.meta.url));

/** Each makes its files, and gives its command, its options and the words with which it says that it is ready. */
const SERVERS = {
  postgresql(folder, port) {
    const bin = `/usr/lib/postgresql/${Math.max(...readdirSync("/usr/lib/postgresql"))}/bin`;
    // It refuses to run as root.
    const id = (flag) => Number(execFileSync("id", [flag, "postgres"]));
    const as =
      process.getuid() === 0 ? ["setpriv", `--reuid=${id("-u")}`, `--regid=${id("-g")}`, "--clear-groups"] : [];
    if (as.length > 0) chownSync(folder, id("-u"), id("-g"));
    chmodSync(folder, 0o700);
    const [command, ...args] = [...as, `${bin}/initdb`, "-D", folder, "-U", "shop", "-A", "trust", "-E", "UTF8"];
    execFileSync(command, [...args, "--no-sync", "--no-locale"], { cwd: folder });
    const settings = [`listen_addresses=${HOST}`, "unix_socket_directories=", "fsync=off", "max_connections=200"];
    const flags = settings.flatMap((setting) => ["-c", setting]);
    return [[...as, `${bin}/postgres`, "-D", folder, "-p", port, ...flags], "ready to accept connections"];
  },
  mysql(folder, port) {
    const common = ["--no-defaults", `--datadir=${folder}`, ...(process.getuid() === 0 ? ["--user=root"] : [])];
    execFileSync("mariadb-install-db", [...common, "--auth-root-authentication-method=normal"], { stdio: "pipe" });
    const address = [`--port=${port}`, `--bind-address=${HOST}`, `--socket=${folder}/socket`];
    return [["/usr/sbin/mariadbd", ...common, ...address, "--character-set-server=utf8mb4"], "ready for connections"];
  },
  redis: (_, port) => [["redis-server", "--port", port, "--bind", HOST, "--save", ""], "Ready to accept"],
  s3: (_, port) => [[`${root}.cache/python/bin/moto_server`, "-H", HOST, "-p", port], "Running on"],
};

async function startServer(system, prefix) {
  const [folder, port] = [mkdtempSync(`${tmpdir()}/tracehook-${system}-`), await closedPort()];
  const [words, ready] = SERVERS[system](folder, String(port));
  const [command, ...args] = [...prefix, ...words];
  const child = spawn(command, args, { cwd: folder, stdio: ["ignore", "pipe", "pipe"] });
  const ended = new Promise((resolve) => child.on("close", resolve));
  let output = "";
  for (const stream of [child.stdout, child.stderr]) {
    stream.on("data", (text) => {
      if (!output.includes(ready)) output += text;
    });
  }
  const stop = async () => {
    // PostgreSQL takes SIGQUIT as the order to stop at once, with its children.
    child.kill(system === "postgresql" ? "SIGQUIT" : "SIGKILL");
    await ended;
    rmSync(folder, { recursive: true, force: true });
  };
  await until(() => output.includes(ready), system, 60_000).catch(async (error) => {
    await stop();
    throw new Error(`${error.message}:\n${output}`);
  });
  if (system === "s3") await fetch(`http://${HOST}:${port}/shop`, { method: "PUT" });
  return { port, stop };
}

/** `variables` tell a program the ports. `prefix` is a command that starts each, such as `taskset`. */
export async function startServers(systems = Object.keys(SERVERS), prefix = []) {
  const started = [];
  const stop = () => Promise.all(started.map((server) => server.stop()));
  try {
    for (const system of systems) started.push(await startServer(system, prefix));
  } catch (error) {
    await stop();
    throw error;
  }
  const ports = Object.fromEntries(systems.map((system, i) => [system, started[i].port]));
  return { ports, variables: { DATABASE_PORTS: JSON.stringify(ports) }, stop };
}

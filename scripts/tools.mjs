// Finding and running the tools that the scripts need. Runs on Node and on Bun.

import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { fileURLToPath } from "node:url";

export const root = fileURLToPath(new URL("..", import.meta.url));

/** Runs a command, and ends this process with its status if it fails. */
export function run(command, args, options = {}) {
  const shell = process.platform === "win32" && command === "npm";
  const { status, error } = spawnSync(command, args, { cwd: root, stdio: "inherit", shell, ...options });
  if (error?.code === "ENOENT") {
    const cure = command === "cargo" ? " Building tracehook needs Rust 1.88 or later: see https://rustup.rs." : "";
    console.error(`${command} is not installed or not on PATH.${cure}`);
  }
  if (status !== 0) process.exit(status ?? 1);
}

/** Installs a folder's locked packages, unless that lock file is already installed. */
export function installPackages(folder, flags = []) {
  const lock = createHash("sha256")
    .update(readFileSync(join(root, folder, "package-lock.json")))
    .digest("hex");
  const stamp = join(root, folder, "node_modules", ".installed-lock");
  if (existsSync(stamp) && readFileSync(stamp, "utf8") === lock) return;
  const quiet = ["--no-audit", "--no-fund", "--loglevel=error"];
  run("npm", ["ci", "--include=dev", "--ignore-scripts", ...quiet, ...flags], { cwd: join(root, folder) });
  // The one install script that we want: it makes `npx bun` work.
  if (folder === ".") run("npm", ["rebuild", "bun", "--loglevel=error"], { stdio: ["ignore", "ignore", "inherit"] });
  writeFileSync(stamp, lock);
}

/** The Bun to use: the running one, the project's own, or the one that is installing this package. */
export function findBun() {
  if (process.versions.bun) return process.execPath;
  // Bun's install script moves the binary out of its platform package, unless npm was told not to run scripts.
  const platforms = join(root, "node_modules", "@oven");
  const unmoved = (existsSync(platforms) ? readdirSync(platforms) : []).map((name) =>
    join(platforms, name, "bin", process.platform === "win32" ? "bun.exe" : "bun"),
  );
  const candidates = [join(root, "node_modules", "bun", "bin", "bun.exe"), ...unmoved];
  const own = candidates.find((binary) => spawnSync(binary, ["--version"]).status === 0);
  if (own) return own;
  const installer = process.env.npm_execpath ?? "";
  return basename(installer).startsWith("bun") ? installer : "bun";
}

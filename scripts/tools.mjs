// Finding and running the tools that the scripts need. Runs on Node and on Bun.

import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir, userInfo } from "node:os";
import { basename, join } from "node:path";
import { fileURLToPath } from "node:url";

export const root = fileURLToPath(new URL("..", import.meta.url));

/** Runs a command, and ends this process with its status if it fails. */
export function run(command, args, options = {}) {
  const shell = process.platform === "win32" && command === "npm";
  const { status, error, stdout } = spawnSync(command, args, { cwd: root, stdio: "inherit", shell, ...options });
  if (error?.code === "ENOENT") {
    const cure = command === "cargo" ? " Building tracehook needs Rust 1.88 or later: see https://rustup.rs." : "";
    console.error(`${command} is not installed or not on PATH.${cure}`);
  }
  if (status !== 0) process.exit(status ?? 1);
  return stdout;
}

export const works = (command, ...args) => spawnSync(command, args).status === 0;

/** What a command prints. A failure ends this process too. */
export function output(command, args, options) {
  return run(command, args, { stdio: ["ignore", "pipe", "inherit"], encoding: "utf8", maxBuffer: 2 ** 28, ...options });
}

export function installFromDebian(packages) {
  if (packages.length === 0) return;
  const [command, ...before] = process.getuid() === 0 ? ["apt-get"] : ["sudo", "apt-get"];
  run(command, [...before, "update", "-qq"]);
  run(command, [...before, "install", "-y", "-qq", ...packages]);
}

/** Unpacks Debian's packages into a folder, and installs nothing. They may be of another architecture, or another release. */
export function unpackFromDebian(
  folder,
  packages,
  { architecture = output("dpkg", ["--print-architecture"]).trim(), release } = {},
) {
  const cwd = mkdtempSync(join(tmpdir(), "tracehook-debs-"));
  mkdirSync(join(cwd, "lists"));
  const settings = {
    "Dir::State::Lists": join(cwd, "lists"),
    "Dir::Cache": cwd,
    "APT::Architecture": architecture,
    "APT::Architectures::": architecture,
    "APT::Sandbox::User": userInfo().username,
  };
  if (release !== undefined) {
    const mirrors = output("apt-get", ["indextargets", "--no-release-info", "--format", "$(REPO_URI)"]);
    writeFileSync(join(cwd, "release.list"), `deb ${/^\S+\/debian\/$/m.exec(mirrors)} ${release} main\n`);
    Object.assign(settings, {
      "Dir::Etc::SourceList": join(cwd, "release.list"),
      "Dir::Etc::SourceParts": "/dev/null",
    });
  }
  const options = Object.entries(settings).flatMap((pair) => ["-o", pair.join("=")]);
  for (const action of [["update"], ["download", ...packages]]) run("apt-get", ["-qq", ...options, ...action], { cwd });
  mkdirSync(folder, { recursive: true });
  for (const file of readdirSync(cwd)) if (file.endsWith(".deb")) run("dpkg", ["-x", file, folder], { cwd });
  rmSync(cwd, { recursive: true });
}

/** Makes the Python environment `.cache/<name>` if it is missing, and returns its folder of commands. */
export function pythonEnvironment(name) {
  const bin = join(root, ".cache", name, "bin");
  if (existsSync(join(bin, "pip"))) return bin;
  installFromDebian(works("python3", "-c", "import ensurepip, venv") ? [] : ["python3-venv"]);
  run("python3", ["-m", "venv", join(bin, "..")]);
  return bin;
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

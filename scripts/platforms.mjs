// The platforms that have a package under npm/, and the Rust target of each.

export const TARGETS = {
  "linux-x64-gnu": "x86_64-unknown-linux-gnu",
  "linux-arm64-gnu": "aarch64-unknown-linux-gnu",
  "linux-x64-musl": "x86_64-unknown-linux-musl",
  "linux-arm64-musl": "aarch64-unknown-linux-musl",
  "darwin-x64": "x86_64-apple-darwin",
  "darwin-arm64": "aarch64-apple-darwin",
  "win32-x64-msvc": "x86_64-pc-windows-msvc",
  "win32-arm64-msvc": "aarch64-pc-windows-msvc",
};

export const LINUX = Object.keys(TARGETS).filter((platform) => platform.startsWith("linux"));

/** The oldest that the released binaries run on. */
export const GLIBC = "2.17";

/** From the root of a checkout. */
export const binaryOf = (platform) => `npm/${platform}/tracehook.${platform}.node`;

/** The Linux platforms that a command's arguments name as Rust targets, or all of them. */
export function chosenPlatforms(targets) {
  const find = (target) => LINUX.find((platform) => TARGETS[platform] === target);
  const unknown = targets.find((target) => find(target) === undefined);
  if (unknown !== undefined) {
    console.error(`${unknown} is not one of ${LINUX.map((platform) => TARGETS[platform]).join(", ")}.`);
    process.exit(2);
  }
  return targets.length === 0 ? LINUX : targets.map(find);
}

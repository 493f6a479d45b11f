// Builds the addon for any Linux. Zig compiles the C and links, since it can do so for any version of glibc.

import { existsSync, mkdirSync, readdirSync, renameSync, rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { output, pythonEnvironment, root, run, unpackFromDebian, works } from "./tools.mjs";

const ZIG = ["ziglang==0.15.2", "cargo-zigbuild==0.24.1"];
const DEBIAN_RUST = ["rustc-web", "cargo-web", "libstd-rust-web-dev", "rust-web-src"];

let zig;

function installZig() {
  const bin = pythonEnvironment("zig");
  run(`${bin}/pip`, ["install", "--quiet", "--disable-pip-version-check", ...ZIG]);
  return bin;
}

/** Debian's Rust, with the source of its standard library, for a machine on which rustup can fetch no target. */
function debianRust() {
  const folder = join(root, ".cache/debian-rust");
  if (!existsSync(folder)) {
    const needs = (names, pattern) => output("apt-cache", ["depends", ...names]).match(pattern) ?? [];
    const libraries = needs(DEBIAN_RUST, /libstd-rust-web-[\d.]+|libgit2-[\d.]+|libssh2-1\S*/g);
    const beneath = needs(libraries, /libllvm\d+|libhttp-parser\S*|libmbed\S+/g);
    const all = [...DEBIAN_RUST, ...libraries, ...beneath, ...needs(beneath, /libz3-\d+|libedit\d+|libxml2\S*/g)];
    rmSync(`${folder}.new`, { recursive: true, force: true });
    unpackFromDebian(`${folder}.new`, [...new Set(all)]);
    const source = join(`${folder}.new`, "usr/lib/rustlib/src");
    const [version] = readdirSync(join(`${folder}.new`, "usr/src"));
    rmSync(source, { recursive: true, force: true });
    mkdirSync(source, { recursive: true });
    symlinkSync(`../../../src/${version}`, join(source, "rust"));
    renameSync(`${folder}.new`, folder);
  }
  const libraries = ["usr/lib", ...readdirSync(join(folder, "usr/lib")).map((name) => `usr/lib/${name}`)];
  return {
    CARGO: join(folder, "usr/bin/cargo"),
    RUSTC: join(folder, "usr/bin/rustc"),
    RUSTC_BOOTSTRAP: "1",
    LD_LIBRARY_PATH: libraries.map((each) => join(folder, each)).join(":"),
  };
}

/** Builds for `target`, which may end in a version of glibc, and returns the library's path. */
export function crossBuild(target) {
  zig ??= installZig();
  const triple = target.replace(/(\.\d+)+$/, "");
  const hasTarget = works("rustup", "target", "add", triple);
  if (!hasTarget) console.error(`rustup has no ${triple} here, so Debian's Rust builds the standard library too.`);
  const folder = join(root, "target", hasTarget ? "cross" : "cross-debian");
  const env = {
    ...process.env,
    ...(!hasTarget && debianRust()),
    PATH: `${zig}:${process.env.PATH}`,
    CARGO_TARGET_DIR: folder,
    // An addon is a shared library, and uses the musl of its process.
    RUSTFLAGS: triple.endsWith("musl") ? "-C target-feature=-crt-static" : "",
  };
  run(
    `${zig}/cargo-zigbuild`,
    ["zigbuild", "--release", "--locked", "--target", target, ...(hasTarget ? [] : ["-Zbuild-std"])],
    { env },
  );
  return join(folder, triple, "release/libtracehook.so");
}

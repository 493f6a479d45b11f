// Gathers the licences of the crates that are linked into one target's binary.

import { readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { output, root } from "./tools.mjs";

export const LICENCES = "THIRD-PARTY-LICENSES.txt";

const RULE = "-".repeat(80);

/** Our own MIT licence, for a crate that names it and ships no copy. */
function mitFor(holders) {
  return readFileSync(join(root, "LICENSE"), "utf8").replace(/^Copyright .*/m, `Copyright (c) ${holders}`);
}

function filesUnder(folder) {
  const paths = readdirSync(folder, { recursive: true }).filter((path) =>
    /(^|[\\/])(licen[cs]e|copying|notice)[^\\/]*$/i.test(path),
  );
  return paths
    .sort()
    .map((path) => join(folder, path))
    .filter((path) => statSync(path).isFile() && !/\.(rs|py|sh)$/.test(path));
}

/** Where a crate offers a choice, we take MIT. */
function textsOf({ name, license, authors, manifest_path }) {
  const files = filesUnder(dirname(manifest_path));
  const offersMit = /\bMIT\b/.test(license) && !license.includes(" AND ");
  const mit = offersMit ? files.filter((file) => /mit(\.\w+)?$/i.test(file)) : [];
  const notices = files.filter((file) => /(unicode|notice|third.party)[^\\/]*$/i.test(file));
  if (files.length > 0)
    return (mit.length > 0 ? [...mit, ...notices] : files).map((file) => readFileSync(file, "utf8"));
  if (offersMit)
    return [mitFor(authors.map((author) => author.replace(/ <.*/, "")).join(", ") || `the authors of ${name}`)];
  throw new Error(`The crate ${name} has no licence file, and is under ${license}`);
}

export function writeLicences(folder, target) {
  const tree = output("cargo", [
    "tree",
    "--locked",
    "--target",
    target,
    "--edges",
    "normal,no-proc-macro",
    "--prefix",
    "none",
  ]);
  const linked = new Set(tree.match(/^\S+ v\S+/gm));
  const { packages } = JSON.parse(
    output("cargo", ["metadata", "--locked", "--format-version", "1", "--filter-platform", target]),
  );
  const crates = packages.filter(({ name, version, source }) => source !== null && linked.has(`${name} v${version}`));
  const users = new Map([
    [mitFor("The Rust Project Contributors").trim(), ["Rust's standard library (MIT OR Apache-2.0)"]],
  ]);
  for (const crate of crates) {
    for (const text of new Set(textsOf(crate).map((each) => each.replaceAll("\r", "").trim())))
      users.set(text, [...(users.get(text) ?? []), `${crate.name} ${crate.version} (${crate.license})`]);
  }
  const sections = [...users].map(([text, names]) => `${RULE}\n${names.join("\n")}\n${RULE}\n\n${text}\n`);
  writeFileSync(
    join(folder, LICENCES),
    [`tracehook's binary for ${target} holds the following.\n`, ...sections].join("\n"),
  );
}

"use strict";

/** Bun's copy starts sooner. No bundler must follow this call, and in a bundle it finds nothing. */
function loadBunCopy() {
  try {
    return Reflect.get(module, "require").call(module, "./dist/bun/tracehook.cjs");
  } catch {
    return undefined;
  }
}

function load() {
  return (process.versions.bun && loadBunCopy()) ?? require("./dist/tracehook.cjs");
}

// The first copy of the package that a thread loads serves every later one, so no runtime API is wrapped twice. That
// includes the sandboxes of a test runner, if their host has loaded it.
const INSTANCE = Symbol.for("tracehook.instance");
if (!globalThis[INSTANCE]) {
  const host = process.versions.bun ? globalThis : require("node:vm").runInThisContext("globalThis");
  host[INSTANCE]?.enter?.(globalThis);
  Object.defineProperty(globalThis, INSTANCE, { value: host[INSTANCE] ?? load() });
}

module.exports = globalThis[INSTANCE];

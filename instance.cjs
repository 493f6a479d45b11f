"use strict";

// The first copy of the package that a thread loads serves every later one, so no runtime API is wrapped twice. That
// includes the sandboxes of a test runner, if their host has loaded it.
const INSTANCE = Symbol.for("tracehook.instance");
if (!globalThis[INSTANCE]) {
  const host = process.versions.bun ? globalThis : require("node:vm").runInThisContext("globalThis");
  host[INSTANCE]?.enter?.(globalThis);
  Object.defineProperty(globalThis, INSTANCE, { value: host[INSTANCE] ?? require("./dist/tracehook.cjs") });
}

module.exports = globalThis[INSTANCE];

"use strict";

// The first copy of the package that a thread loads serves every later one, so no runtime API is wrapped twice.
const INSTANCE = Symbol.for("tracehook.instance");
if (!globalThis[INSTANCE]) {
  Object.defineProperty(globalThis, INSTANCE, { value: require("./dist/tracehook.cjs") });
}

module.exports = globalThis[INSTANCE];

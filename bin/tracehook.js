#!/usr/bin/env node
"use strict";

// With tracehook/register in NODE_OPTIONS, `tail` would trace the requests that bring it its own spans.
globalThis[Symbol.for("tracehook.instance")]?.api.tracing.shutdown();

try {
  require("../dist/cli.cjs");
} catch (error) {
  if (error?.code !== "ERR_TRACEHOOK_NO_BINARY") throw error;
  // No command can run without the addon, and for `doctor` that is the finding.
  const wantsJson = process.argv.includes("doctor") && process.argv.includes("--json");
  if (wantsJson) console.log(JSON.stringify({ ok: false, problems: [error.message] }, null, 2));
  else console.error(`tracehook: ${error.message}`);
  process.exitCode = 1;
}

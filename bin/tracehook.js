#!/usr/bin/env node
"use strict";

// With tracehook/register in NODE_OPTIONS, `tail` would trace the requests that bring it its own spans.
globalThis[Symbol.for("tracehook.instance")]?.api.tracing.shutdown();

require("../dist/cli.cjs");

// Runs the project's Bun with the given arguments. The tests find this Node through TRACEHOOK_NODE.

import { findBun, run } from "./tools.mjs";

run(findBun(), process.argv.slice(2), { env: { TRACEHOOK_NODE: process.execPath, ...process.env } });

// All that Rust reads the settings from.

import type { Inputs } from "../../runtime/addon.ts";
import { builtin } from "../../runtime/builtin.ts";
import { findConfig } from "../../runtime/config-file.ts";
import { isBun } from "../../runtime/version.ts";
import { instrumentations } from "../../vocabulary/listening.ts";
import type { Variables } from "./variables.ts";

export function gatherInputs(options: string, variables: Variables, folder: string): Inputs {
  const { path } = findConfig(variables);
  return {
    options,
    variables,
    process: describeProcess(),
    instrumentations: instrumentations.known,
    file: path,
    folder,
  };
}

function describeProcess(): string {
  return JSON.stringify({
    "service.name": `unknown_service:${isBun ? "bun" : "node"}`,
    "host.name": builtin("os").hostname(),
    "process.pid": process.pid,
    "process.runtime.name": isBun ? "bun" : "nodejs",
    "process.runtime.version": isBun ? Bun.version : process.versions.node,
  });
}

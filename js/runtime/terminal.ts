// What the console exporter and the command ask of the terminal.

import { native, type Terminal } from "./addon.ts";

/** Without `COLUMNS`, Rust asks the terminal. */
export function describeTerminal(): Terminal {
  const columns = process.env.COLUMNS ?? "";
  return { usesColour: usesColour(), columns: /^[1-9]\d{0,4}$/.test(columns) ? Number(columns) : undefined };
}

/** Whether standard output gets colour, by the conventions of no-color.org and force-color.org. */
function usesColour(): boolean {
  const { NO_COLOR, FORCE_COLOR, TERM } = process.env;
  if (NO_COLOR) return false;
  if (FORCE_COLOR) return FORCE_COLOR !== "0" && FORCE_COLOR !== "false";
  return TERM !== "dumb" && native.isStdoutTerminal();
}

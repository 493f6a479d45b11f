// What the console exporter and the command ask of the terminal.

import { native } from "./addon.ts";

/** Whether standard output gets colour, by the conventions of no-color.org and force-color.org. */
export function usesColour(): boolean {
  const { NO_COLOR, FORCE_COLOR, TERM } = process.env;
  if (NO_COLOR) return false;
  if (FORCE_COLOR) return FORCE_COLOR !== "0" && FORCE_COLOR !== "false";
  return TERM !== "dumb" && native.isStdoutTerminal();
}

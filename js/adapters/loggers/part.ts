// What the part for loggers offers.

export { installConsole } from "./console.ts";
export { installPino } from "./pino.ts";
export { installWinston } from "./winston.ts";

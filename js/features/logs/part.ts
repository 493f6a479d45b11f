// What the part for logs offers.

export { capture } from "./capture.ts";
export { providers } from "./logger.ts";

"use strict";

// A preload must not stop the application, so one that cannot load says why and leaves it untraced.
try {
  require("./instance.cjs").register();
} catch (error) {
  const cause = String(error?.message ?? error).replace(/\p{Cc}+/gu, " ");
  try {
    require("node:fs").writeSync(2, `[Telemetry] The application runs untraced. ${cause}\n`);
  } catch {
    // Standard error is closed.
  }
}

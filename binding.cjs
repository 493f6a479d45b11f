"use strict";

// Finds the addon for this platform: one built here, else the platform's package. Each path is a literal inside a `try`,
// which is what lets a bundler embed the file that exists and pass over those that do not.

const platform = require("./platform.cjs");

const problems = [];

function failed(error) {
  if (error.code !== "MODULE_NOT_FOUND" && !/^Cannot (find|require) module/.test(error.message)) problems.push(error);
}

// biome-ignore format: one line per candidate keeps the table readable
function load() {
  switch (platform) {
    case "linux-x64-gnu":
      try { return require("./tracehook.linux-x64-gnu.node"); } catch (error) { failed(error); }
      try { return require("tracehook-linux-x64-gnu"); } catch (error) { failed(error); }
      return undefined;
    case "linux-x64-musl":
      try { return require("./tracehook.linux-x64-musl.node"); } catch (error) { failed(error); }
      try { return require("tracehook-linux-x64-musl"); } catch (error) { failed(error); }
      return undefined;
    case "linux-arm64-gnu":
      try { return require("./tracehook.linux-arm64-gnu.node"); } catch (error) { failed(error); }
      try { return require("tracehook-linux-arm64-gnu"); } catch (error) { failed(error); }
      return undefined;
    case "linux-arm64-musl":
      try { return require("./tracehook.linux-arm64-musl.node"); } catch (error) { failed(error); }
      try { return require("tracehook-linux-arm64-musl"); } catch (error) { failed(error); }
      return undefined;
    case "darwin-x64":
      try { return require("./tracehook.darwin-x64.node"); } catch (error) { failed(error); }
      try { return require("tracehook-darwin-x64"); } catch (error) { failed(error); }
      return undefined;
    case "darwin-arm64":
      try { return require("./tracehook.darwin-arm64.node"); } catch (error) { failed(error); }
      try { return require("tracehook-darwin-arm64"); } catch (error) { failed(error); }
      return undefined;
    case "win32-x64-msvc":
      try { return require("./tracehook.win32-x64-msvc.node"); } catch (error) { failed(error); }
      try { return require("tracehook-win32-x64-msvc"); } catch (error) { failed(error); }
      return undefined;
    case "win32-arm64-msvc":
      try { return require("./tracehook.win32-arm64-msvc.node"); } catch (error) { failed(error); }
      try { return require("tracehook-win32-arm64-msvc"); } catch (error) { failed(error); }
      return undefined;
    default:
      throw new Error(`tracehook does not support ${platform}. It runs on Linux, macOS and Windows, on x64 and arm64.`);
  }
}

/** Where a binary was found, installing its package again would not help. */
function explain(cause) {
  if (cause === undefined) {
    return (
      `tracehook has no native binary for ${platform}.\n` +
      `Install the package tracehook-${platform}; it is left out when optional dependencies are omitted or ` +
      "node_modules comes from another platform. An install from git builds the binary instead, which needs Rust and " +
      "permission to run scripts (bun add --trust)."
    );
  }
  const cures = {
    ERR_DLOPEN_DISABLED: process.permission ? "Add --allow-addons to --permission." : "Start without --no-addons.",
    ERR_ACCESS_DENIED: "Let --allow-fs-read cover tracehook's folder and its platform's package.",
  };
  const what = `tracehook's native binary for ${platform} did not load: ${cause.message}`;
  return Object.hasOwn(cures, cause.code) ? `${what}\n${cures[cause.code]}` : what;
}

const addon = load();
if (!addon) {
  const [cause] = problems;
  throw Object.assign(new Error(explain(cause), cause && { cause }), { code: "ERR_TRACEHOOK_NO_BINARY" });
}

module.exports = addon;

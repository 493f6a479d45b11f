"use strict";

// Finds the addon for this platform: one built here, else the platform's package. Each path is a literal inside a `try`,
// which is what lets a bundler embed the file that exists and pass over those that do not.

const platform = require("./platform.cjs");

const problems = [];

function noBinary(message, cause) {
  return Object.assign(new Error(message, cause && { cause }), { code: "ERR_TRACEHOOK_NO_BINARY" });
}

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
      throw noBinary(`tracehook does not support ${platform}. It runs on Linux, macOS and Windows, on x64 and arm64.`);
  }
}

// A bundle that is an ES module has no folder.
const folder = typeof __dirname === "string" ? __dirname : ".";

/** Linux would map a file that has been cut short, and then kill the process. An ELF file ends with its table of sections. */
function checkWhole(path) {
  const fs = require("node:fs");
  if (process.platform !== "linux" || !fs.existsSync(path)) return;
  const [file, header] = [fs.openSync(path), Buffer.alloc(64)];
  fs.readSync(file, header);
  const { size } = fs.fstatSync(file);
  fs.closeSync(file);
  const end = header.readUInt32LE(40) + header.readUInt16LE(58) * header.readUInt16LE(60);
  if (header.readUInt32BE(0) === 0x7f454c46 && size < end) throw new Error(`${path} has ${size} of its ${end} bytes`);
}

try {
  for (const each of [folder, `${folder}/../tracehook-${platform}`]) checkWhole(`${each}/tracehook.${platform}.node`);
} catch (error) {
  if (error.code === undefined) problems.push(error);
}

const addon = problems.length === 0 && load();
if (!addon) {
  const [cause] = problems;
  throw noBinary(require("./dist/load-failure.cjs").explain(platform, folder, cause), cause);
}

module.exports = addon;

"use strict";

// This platform's name as napi-rs spells it, such as linux-x64-gnu.

function isMusl() {
  try {
    return /\/ld-musl-|-musl\/libc\.so/.test(require("node:fs").readFileSync("/proc/self/maps", "latin1"));
  } catch {
    return !process.report.getReport().header.glibcVersionRuntime;
  }
}

function abi() {
  if (process.platform === "win32") return "-msvc";
  if (process.platform === "linux") return isMusl() ? "-musl" : "-gnu";
  return "";
}

module.exports = `${process.platform}-${process.arch}${abi()}`;

// Test runners such as Jest load each file in a sandbox: a realm with its own globals and a copy of `process`, around the
// real built-in modules. What tracehook needs of the process it takes from the host, which no test fakes or tears down.

import { isBun } from "./version.ts";

export const host: typeof globalThis = isBun ? globalThis : require("node:vm").runInThisContext("globalThis");

/** Where the application's globals are. A sandbox that shares the host's tracehook puts its own here. */
export const application: { global: typeof globalThis } = { global: globalThis };

export const { nextTick } = host.process;

/** `instanceof` for a built-in class of any realm. */
export function isOfClass<Name extends "Date" | "Promise" | "RegExp">(
  value: unknown,
  name: Name,
): value is { Date: Date; Promise: Promise<unknown>; RegExp: RegExp }[Name] {
  return typeof value === "object" && Object.prototype.toString.call(value) === `[object ${name}]`;
}

const undoings: (() => void)[] = [];

/** Keeps the way to take back a change to the host's objects, which would otherwise outlive a sandbox. */
export function onRetirement(undo: () => void): void {
  if (host !== globalThis) undoings.push(undo);
}

export function undoChanges(): void {
  for (const undo of undoings.splice(0).reverse()) undo();
}

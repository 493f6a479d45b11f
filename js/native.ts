// The addon's functions, as src/bindings/ defines them.

import type { InstrumentInfo, NativeInstrument } from "../index.js";

/** Header names by direction. */
export interface Names {
  request: string[];
  response: string[];
}

/** An instrument that Rust accepted, with the functions that it validated. */
export interface Attached {
  id: number;
  kind: number;
  label: string;
  functions: Omit<NativeInstrument, "type" | "name" | "version" | "captureAttributes" | "injectHeaders">;
  capture: Names;
  captureTrailers: string[];
  inject: Names;
}

interface Registry {
  attach(instrument: unknown): Attached;
  detach(id: unknown): number;
  members(kind: number): number[];
  injectHeaders(kind: unknown): Names | null;
  list(): InstrumentInfo[];
}

interface Rules {
  kinds: number;
  headerValue: number;
  url: number;
  errorMessage: number;
  stackTrace: number;
  openReportedOperations: number;
  hookDepth: number;
  plainValuePattern: string;
  redacted: string;
  signedQueryKeys: string[];
}

interface Addon {
  Registry: new () => Registry;
  createDispatch(): (id: number, ...hooksAndAttributes: unknown[]) => void;
  reportHookError(origin: string, error: unknown): void;
  rules(): Rules;
  checkInjected(origin: string, name: string, value: unknown): string | null;
  signatureCovers(name: string, target: string, authorization?: string, signature?: string, input?: string): boolean;
  normalizeTracestate(header: string): string | null;
  warn(message: string): void;
}

export const native: Addon = require("../binding.cjs");

/** The limits and patterns that Rust owns and the fast paths apply. */
export const rules: Rules = native.rules();

/** Logs a fault of tracehook's own, which must never reach the application. */
export function reportFault(error: unknown): void {
  native.reportHookError("tracehook", error);
}

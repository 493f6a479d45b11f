// The addon's functions, as src/bindings/ defines them.

import type { InstrumentInfo, NativeInstrument, TracingStats } from "../../index.js";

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
  statement: number;
  hookDepth: number;
  tracestateMembers: number;
  plainValuePattern: string;
  redacted: string;
  signedQueryKeys: string[];
}

interface Layout {
  hasHttp: number;
  hasDatabase: number;
  hasDetails: number;
  hasIdentity: number;
  remoteFlag: number;
  empty: number;
  number: number;
  yes: number;
  no: number;
  bytes: number;
  list: number;
  map: number;
  bigInteger: number;
  repeat: number;
  attributeDepth: number;
  attributeItems: number;
  instrumentHead: number;
  attributesHead: number;
  exemplarHead: number;
  sameSpanHead: number;
  metricSlots: number;
  instruments: number;
  hasSpan: number;
  hasBody: number;
  hasLine: number;
  isCaptured: number;
  logText: number;
  logRecord: number;
}

/** The settings that the request's thread acts on. */
export interface Plan {
  isDisabled: boolean;
  exportsSpans: boolean;
  exportsMetrics: boolean;
  exportsLogs: boolean;
  metricInterval: number;
  metricTimeout: number;
  keepsExemplars: boolean;
  logDelay: number;
  batchLogs: number;
  logAttributeLimit: number;
  capturedLoggers: string[];
  correlatesLogs: boolean;
  serviceName?: string;
  propagators: string[];
  followsParent: boolean;
  sampleRatio: number;
  scheduleDelay: number;
  flushTimeout: number;
  batchSpans: number;
  attributeLimit: number;
  eventLimit: number;
  linkLimit: number;
  propagateTo?: string;
  capture: Names;
  serverTiming: boolean;
  warns: boolean;
  debugs: boolean;
  ignoreIncoming?: string[];
  ignoreOutgoing?: string[];
  disabledInstrumentations: string[];
}

/** All that the settings are read from. `options` and `process` are JSON. */
export interface Inputs {
  options: string;
  variables: Record<string, string>;
  process: string;
  instrumentations: string[];
  file: string;
  folder: string;
}

export interface Setting {
  name: string;
  value: string;
  origins: string[];
}

export interface Trial {
  endpoint: string;
  traceId: string;
  milliseconds: number;
  cause?: string;
  advice?: string;
}

export interface Terminal {
  usesColour: boolean;
  columns?: number | undefined;
}

interface TailChoices {
  patienceMs: number;
  details: boolean;
  json: boolean;
  errors: boolean;
  slowerThanMs?: number | undefined;
  services: string[];
}

/** In the order of `src/signal.rs`. */
export enum Signal {
  Traces,
  Metrics,
  Logs,
}

export interface Pipeline {
  plan(): Plan;
  /** False if the batch was dropped. */
  submit(signal: Signal, numbers: Float64Array, count: number, text: string, items: number): boolean;
  exportMetrics(): void;
  flush(isClosing: boolean): number;
  isFlushed(ticket: number, waitedMs: number): boolean;
  flushBeforeExit(milliseconds: number): void;
  stats(signal: Signal): TracingStats;
  hasExported(): boolean;
  abandon(): void;
  close(): void;
}

export interface CompiledRule {
  request: { name: string; isCredential: boolean }[];
  response: { name: string; isCredential: boolean }[];
  destinations?: string[];
  destinationPattern?: string;
  service?: string;
  route?: string;
  method?: string;
  pathPattern?: string;
}

interface RuleChange {
  service?: string;
  route?: string;
  isRemoval: boolean;
  request: string[];
  response: string[];
}

export interface Merged {
  slots: number[];
  links: [ids: string, flags: number, traceState: string][];
  droppedLinks: number;
  isSampled: boolean;
  traceState: string;
  baggage: string;
}

export interface Merger {
  add(names: string[], ids: string, flags: number, traceState: string, baggage: string): number[];
  result(): Merged;
}

export interface Redactor {
  redact(key: string, value: string): string;
}

interface DatabaseCall {
  system: string;
  namespace: string;
  address: string;
  port: number;
  batch: string;
  batchSize: number;
  commands: { text: string; key: string; size: number }[];
}

interface Tail {
  add(body: Uint8Array, isJson: boolean, hasLogs: boolean): string | null;
  take(everything: boolean): string;
}

interface Addon {
  Pipeline: new (inputs: Inputs, terminal: Terminal) => Pipeline;
  Tail: new (choices: TailChoices, terminal: Terminal) => Tail;
  waitAtExit(): void;
  watchSignals(onSignal: () => void): void;
  /** A bit for each of SIGTERM, SIGINT and SIGHUP. */
  armSignals(unheard: number): void;
  isDying(): boolean;
  awaitDeath(): void;
  describeSettings(inputs: Inputs): { settings: Setting[]; warnings: string[]; services: string[] };
  sendTrialSpan(inputs: Inputs): Trial | null;
  Merger: new (field: string, mode: string, isJoin: boolean, linkLimit: number) => Merger;
  Redactor: new (keys?: readonly string[]) => Redactor;
  compileRule(caller: string, json: string): CompiledRule;
  readRules(path: string): CompiledRule[] | null;
  editRules(path: string, change: RuleChange, isFinal: boolean): boolean[];
  normalizeRoute(route: string): string;
  printable(text: string): string;
  recordLayout(): Layout;
  drawIds(words: Int32Array): void;
  compileHosts(field: string, patterns: string[]): string;
  mergeBaggage(earlier: string, later: string): string;
  decodeBaggage(header: string): [key: string, value: string, properties: string][];
  encodeBaggage(entries: string[][]): string;
  isStdoutTerminal(): boolean;
  Registry: new () => Registry;
  reportHookError(origin: string, error: unknown): void;
  rules(): Rules;
  checkInjected(origin: string, name: string, value: unknown): string | null;
  signatureCovers(name: string, target: string, authorization?: string, signature?: string, input?: string): boolean;
  normalizeTracestate(header: string): string | null;
  screenTrailers(
    names: string[],
    values: unknown[],
    stripsForbidden: boolean,
    isOutgoing: boolean,
    maxSize: number,
  ): (string | null)[];
  acceptsTrailers(te: string): boolean;
  warn(message: string): void;
  warnOnce(message: string): void;
  errorType(isServer: boolean, status: number, failure: string, errorClass: string): string | null;
  describeCall(call: DatabaseCall): [key: string, value: string | number][];
  sanitizeMessage(message: string, system: string, statement: string, names: string[], values: string[]): string;
  unixPeer(descriptor: number): string | null;
  readClocks(): [monotonic: number, wall: number];
}

export const native: Addon = require("../../binding.cjs");

/** The limits and patterns that Rust owns and the fast paths apply. */
export const rules: Rules = native.rules();

/** The numbers that shape the records. */
export const layout: Layout = native.recordLayout();

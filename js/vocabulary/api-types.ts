// The shapes of `@opentelemetry/api` 1.9 and 1.10 that tracehook implements. The package is optional, so it is not imported.

export interface ApiContext {
  getValue(key: symbol): unknown;
  setValue(key: symbol, value: unknown): ApiContext;
  deleteValue(key: symbol): ApiContext;
}

export interface ApiContextManager {
  active(): ApiContext;
  with(context: ApiContext, code: (...args: unknown[]) => unknown, self?: unknown, ...args: unknown[]): unknown;
  bind<Target>(context: ApiContext, target: Target): Target;
  attach?: ((context: ApiContext) => { dispose(): void }) | undefined;
}

export interface ApiTracer {
  startSpan(name: unknown, options?: ApiSpanOptions, context?: ApiContext): ApiSpan;
  startActiveSpan(name: unknown, ...rest: unknown[]): unknown;
}

/** The API's own proxy has a delegate, and the SDK's provider can be flushed. */
export interface ApiTracerProvider {
  getTracer(name: unknown, version?: unknown, options?: unknown): ApiTracer;
  getDelegate?(): ApiTracerProvider;
  setDelegate?(delegate: ApiTracerProvider): void;
  forceFlush?(): Promise<void>;
  shutdown?(): Promise<void>;
}

export interface ApiSpanContext {
  traceId: string;
  spanId: string;
  traceFlags: number;
  isRemote?: boolean;
  traceState?: { serialize(): string };
}

export interface ApiSpan {
  spanContext(): ApiSpanContext;
}

export interface ApiLink {
  context: ApiSpanContext;
  attributes?: object;
}

export interface ApiSpanOptions {
  kind?: number;
  attributes?: object;
  links?: ApiLink[];
  startTime?: unknown;
  root?: boolean;
}

export interface ApiBaggageEntry {
  value: string;
  metadata?: { toString(): string };
}

export interface ApiBaggage {
  getAllEntries(): [string, ApiBaggageEntry][];
}

export type ApiLogRecord = Partial<
  Record<
    | "timestamp"
    | "observedTimestamp"
    | "severityNumber"
    | "severityText"
    | "eventName"
    | "body"
    | "attributes"
    | "exception"
    | "context",
    unknown
  >
>;

export interface ApiLogger {
  emit(record: ApiLogRecord): void;
  enabled?(options?: unknown): boolean;
}

export interface ApiLoggerProvider {
  getLogger(name: unknown, version?: unknown, options?: unknown): ApiLogger;
}

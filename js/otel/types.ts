// The shapes of `@opentelemetry/api` 1.9 and 1.10 that tracehook implements. The package is optional, so it is not imported.

export interface ApiContext {
  getValue(key: symbol): unknown;
  setValue(key: symbol, value: unknown): ApiContext;
  deleteValue(key: symbol): ApiContext;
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

export interface TracehookInstrumentationConfig {
  /** @default true */
  enabled?: boolean;
  /** Spans for `Bun.serve`, `node:http` and `node:http2` servers. @default true */
  server?: boolean;
  /** Spans for `fetch`, `http.request`, `node:http2` and undici. @default true */
  client?: boolean;
  /** Spans for `pg`, postgres.js, `mysql2`, `Bun.SQL` and the built-in SQLite modules. @default false */
  sql?: boolean;
  /** Spans for `ioredis`, `redis` and `Bun.RedisClient`. @default false */
  redis?: boolean;
  /** Spans for `Bun.S3Client`. @default false */
  s3?: boolean;
  /** Headers that the SDK's propagator uses, beyond those of W3C, B3, Jaeger and X-Ray. */
  propagationHeaders?: readonly string[];
  /** As the option of `tracing.start`. @default keys that look like credentials */
  redactedQueryKeys?: readonly string[];
}

/**
 * Gives the official OpenTelemetry SDK spans for every API that tracehook observes. It needs `@opentelemetry/api`.
 *
 * @example
 * new NodeSDK({ instrumentations: [new TracehookInstrumentation()] }).start();
 */
export declare class TracehookInstrumentation {
  constructor(config?: TracehookInstrumentationConfig);
  readonly instrumentationName: string;
  readonly instrumentationVersion: string;
  enable(): void;
  disable(): void;
  getConfig(): TracehookInstrumentationConfig;
  setConfig(config?: TracehookInstrumentationConfig): void;
  setTracerProvider(provider: { getTracer(name: string, version?: string): unknown }): void;
  /** This instrumentation records no metrics. */
  setMeterProvider(provider: unknown): void;
}

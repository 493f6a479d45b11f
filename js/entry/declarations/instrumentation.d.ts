export interface TracehookInstrumentationConfig {
  /** @default true */
  enabled?: boolean;
  /** Spans for `Bun.serve` and `node:http` servers. @default true */
  server?: boolean;
  /** Spans for `fetch`, `http.request` and undici. @default true */
  client?: boolean;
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

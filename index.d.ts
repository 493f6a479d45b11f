// The public API. The source in js/ imports these types and is compiled against them, so the two cannot disagree.

/** What an instrument observes. */
export declare enum InstrumentKind {
  /** Operations that a library reports through `telemetry.nativeHooks`. */
  Custom = 0,
  /** Requests that a server handles. */
  HTTP = 1,
  /** Requests that a client sends, with `fetch` or any other supported API. */
  Fetch = 2,
  /** Queries of the supported SQL clients. Libraries may report their own, as for the next two. */
  SQL = 3,
  /** Commands, pipelines and transactions of the supported Redis clients. */
  Redis = 4,
  /** Calls of Bun's S3 client. */
  S3 = 5,
}

/** OpenTelemetry attributes. A fact that is not known has no key: no value is ever `undefined` or `null`. */
export interface Attributes {
  /** The same as the hook's `id` argument. */
  "operation.id": number;
  /** When the operation started, in nanoseconds since the epoch. */
  "operation.timestamp": number;
  // biome-ignore lint/suspicious/noExplicitAny: lets attributes go straight to `span.setAttributes`
  [key: string]: any;
}

/**
 * Hooks for one kind of operation. It needs at least one hook. Hooks are synchronous, are called with the instrument
 * as `this`, and cannot harm the operation: what they throw is logged.
 *
 * @example
 * telemetry.attach({
 *   type: InstrumentKind.HTTP,
 *   name: "access-log",
 *   version: "1.0.0",
 *   onOperationEnd: (id, attributes) => console.log(id, attributes["http.response.status_code"]),
 * });
 */
export interface NativeInstrument {
  type: InstrumentKind;
  /** Names the instrument in logs and in `listInstruments`. */
  name: string;
  version: string;

  /** The headers that become attributes: at most 50 per list. Naming a credential header throws. */
  captureAttributes?: {
    /** @default ["content-type", "content-length", "user-agent", "accept"] */
    requestHeaders?: readonly string[];
    /** @default ["content-type", "content-length"] */
    responseHeaders?: readonly string[];
    /** @default [] */
    responseTrailers?: readonly string[];
  };

  /** The headers that `onOperationInject` may write: lower-case, at most 20 per list. */
  injectHeaders?: {
    /** Added to outgoing requests, for `InstrumentKind.Fetch`. @default none */
    request?: readonly string[];
    /** Added to a server's responses, for `InstrumentKind.HTTP`. @default none */
    response?: readonly string[];
  };

  /** Called first. Exactly one `onOperationEnd` or `onOperationError` follows, even after `detach`. */
  onOperationStart?(id: number, attributes: Attributes): void;
  /** Called when the response's headers are sent or received. */
  onOperationProgress?(id: number, attributes: Attributes): void;
  /** Called when a response is complete, whatever its status. */
  onOperationEnd?(id: number, attributes: Attributes): void;
  /** Called when a handler throws, a connection fails or the operation is aborted. */
  onOperationError?(id: number, attributes: Attributes): void;
  /** Called once, just before the headers leave. Returns values for the names in `injectHeaders`. */
  // biome-ignore lint/suspicious/noConfusingVoidType: a hook may end without a return statement
  onOperationInject?(id: number, data?: unknown): Record<string, string | undefined> | undefined | void;
  /**
   * Wraps a server's handler, so that the instrument can make its context active: `storage.run(span, run)`. The handler
   * runs exactly once, whatever this hook does. On `node:http` it also wraps the listeners for the request's body.
   */
  withOperationContext?(id: number, run: () => unknown): unknown;
  /** Rewrites the attributes before each of this instrument's hooks. Other instruments do not see the result. */
  transformAttributes?(attributes: Attributes): Record<string, unknown>;
}

/** An attached instrument. */
export interface InstrumentInfo {
  id: number;
  type: InstrumentKind;
  name: string;
  version: string;
}

/**
 * For libraries that report their own operations, of any kind. No method throws.
 *
 * @example
 * const hooks = telemetry.nativeHooks;
 * const id = hooks.nextOperationId();
 * hooks.notifyStart(InstrumentKind.Custom, id, { "job.name": "resize" });
 * hooks.notifyEnd(InstrumentKind.Custom, id);
 */
export interface NativeHooks {
  /** The declared inject names in attach order, repeats included; `null` if there are none or the kind is invalid. */
  getInjectHeaders(kind: InstrumentKind): { request: string[]; response: string[] } | null;
  /** An id that no other operation in this thread has. */
  nextOperationId(): number;
  /** Starts an operation for the instruments attached now. They alone receive the rest of it. */
  notifyStart(kind: InstrumentKind, id: number, attributes?: Record<string, unknown>): void;
  /** Tells of a step between the start and the end. */
  notifyProgress(kind: InstrumentKind, id: number, attributes?: Record<string, unknown>): void;
  /** Ends the operation, adding `operation.duration`. Later calls for the same id do nothing. */
  notifyEnd(kind: InstrumentKind, id: number, attributes?: Record<string, unknown>): void;
  /** Fails the operation, adding `operation.duration`. Later calls for the same id do nothing. */
  notifyError(kind: InstrumentKind, id: number, attributes?: Record<string, unknown>): void;
  /** The checked headers that the instruments want sent, or `undefined` if there are none. */
  notifyInject(kind: InstrumentKind, id: number, data?: unknown): Record<string, string> | undefined;
}

/** The instrument registry of this thread. */
export interface Telemetry {
  /**
   * Attaches an instrument. It sees the operations that start from now on, on servers already running too.
   *
   * @returns A positive id that is never reused.
   * @throws TypeError naming the field, if the instrument is invalid. Nothing has changed then.
   */
  // The type parameter lets hooks keep state of their own on `this`.
  attach<Instrument extends NativeInstrument>(instrument: Instrument & NativeInstrument): number;
  /**
   * Detaches an instrument. Operations that it saw start still reach their end.
   *
   * @throws TypeError if `id` is not a number.
   * @throws RangeError if no instrument with that id is attached.
   */
  detach(id: number): void;
  /** Whether an instrument of this kind is attached. False for an invalid kind. */
  isEnabledFor(kind: InstrumentKind): boolean;
  /** The attached instruments, in attach order. */
  listInstruments(): InstrumentInfo[];
  readonly nativeHooks: NativeHooks;
}

/** On Bun this is also `Bun.telemetry`, unless the runtime has its own. */
export declare const telemetry: Telemetry;

/** A request, as `ignoreIncoming` and `ignoreOutgoing` see it. */
export interface RequestSummary {
  method: string;
  /** With the port, if the request names one. */
  host: string;
  /** Without the query. */
  path: string;
  /** Without credentials or the query. */
  url: string;
}

/** A request matches a filter if it matches any one of its rules. */
export type RequestRule = string | RegExp | ((request: RequestSummary) => boolean);
export type RequestFilter = RequestRule | readonly RequestRule[];

/** Where and how OTLP is sent. Each has a variable, `OTEL_EXPORTER_OTLP_[TRACES_|METRICS_|LOGS_]<NAME>`. */
export interface ExporterOptions {
  /** A base URL, to which `/v1/traces`, `/v1/metrics` or `/v1/logs` is added. Under `traces`, `metrics` or `logs`, the whole URL. For gRPC, the server. @default "http://localhost:4318", or port 4317 for gRPC */
  endpoint?: string;
  /** @default "http/protobuf" */
  protocol?: "http/protobuf" | "http/json" | "grpc";
  /** For gRPC to an endpoint with no scheme: no TLS. @default false */
  insecure?: boolean;
  /** Sent with each export, such as an API key. @default none */
  headers?: Record<string, string>;
  /** Milliseconds for one attempt. @default 10000 */
  timeout?: number;
  /** @default "none" */
  compression?: "gzip" | "none";
  /** The path of a PEM file with the authorities to trust. @default Mozilla's, and those of `NODE_EXTRA_CA_CERTS` */
  certificate?: string;
  /** The path of a PEM file. @default none */
  clientCertificate?: string;
  /** The path of a PEM file. @default none */
  clientKey?: string;
}

export type ExporterName = "otlp" | "console" | "none";

/** An option wins over its `OTEL_*` variable; docs/configuration.md pairs them. Times are in milliseconds. */
export interface TracingOptions extends ExporterOptions {
  /** @default "unknown_service:node" or "unknown_service:bun" */
  serviceName?: string;
  /** Added to those that describe the process and its host. @default none */
  resourceAttributes?: Record<string, string | number | boolean | readonly (string | number | boolean)[]>;
  /** Records nothing. The OpenTelemetry API's propagator still works. @default false */
  disabled?: boolean;
  /** @default "info" */
  logLevel?: "none" | "error" | "warn" | "info" | "debug" | "verbose" | "all";

  /**
   * Adapters to switch off, for hooks and forwarding too: `http`, `http2`, `undici` (every `fetch`), `bun-serve`,
   * `bun-fetch` (only `Bun.fetch`), `express`, `fastify`, `hono`, `elysia`, `koa`, `nestjs-core`, `next`, `pg`,
   * `postgres`, `mysql2`, `ioredis`, `redis`, `node-sqlite`, `bun-sql`, `bun-sqlite`, `bun-redis`, `bun-s3`,
   * `console`, `pino`, `winston`, `runtime-node` (the metrics of either runtime).
   *
   * @default none
   */
  disabledInstrumentations?: readonly string[];
  /** Requests to serve with no span and no spans beneath: a path, a prefix ending in `*`, or a RegExp for the path. @default none */
  ignoreIncoming?: RequestFilter;
  /** Calls to make with no span and no trace headers: a host pattern, a URL prefix, or a RegExp for the URL. @default none */
  ignoreOutgoing?: RequestFilter;
  /** The hosts that get trace headers, as `host`, `host:port` or `*.domain`. @default every host */
  propagateTo?: readonly string[];
  /** Headers to record on spans. Naming a credential header throws. @default none */
  captureHeaders?: { request?: readonly string[]; response?: readonly string[] };
  /**
   * Query keys whose values are exported as `REDACTED`, in any letter case. The seven keys of signed URLs always are.
   *
   * @default any key that contains `token`, `secret`, `password`, `signature`, `credential` or `api-key` in any spelling;
   * and `key`, `code`, `auth`, `jwt`, `session`
   */
  redactedQueryKeys?: readonly string[];
  /**
   * Regular expressions, as text, in the syntax of Rust's `regex` crate. A match in any exported text becomes `REDACTED`.
   *
   * @example ["sk_live_\\w+", "(?i)bearer \\S+"]
   * @default none
   */
  redactPatterns?: readonly string[];
  /** Adds the server's span to each response, in `Server-Timing`. @default false */
  serverTiming?: boolean;
  /** Replaces the methods that are not reported as `_OTHER`. @default the nine standard methods, and `QUERY` */
  knownMethods?: readonly string[];

  /** @default ["tracecontext", "baggage"] */
  propagators?: readonly ("tracecontext" | "baggage" | "b3" | "b3multi" | "none")[];
  /** @default "parentbased_always_on" */
  sampler?: `${"" | "parentbased_"}${"always_on" | "always_off" | "traceidratio"}`;
  /** The share of traces that a `traceidratio` sampler keeps. @default 1 */
  samplerArg?: number;

  /** @default "otlp" */
  tracesExporter?: ExporterName | readonly ExporterName[];
  /** @default "otlp", or "none" if traces go only to the console and no endpoint is set */
  metricsExporter?: ExporterName | readonly ExporterName[];
  /** Nothing is sent until there is a record. @default as for `metricsExporter` */
  logsExporter?: ExporterName | readonly ExporterName[];
  /** For this signal alone. @default the options for all signals */
  traces?: ExporterOptions;
  /** As `traces`. */
  metrics?: ExporterOptions;
  /** As `traces`. */
  logs?: ExporterOptions;
  /** @default 5000 */
  scheduleDelay?: number;
  /** Also the longest that `flush` and `shutdown` wait. @default 30000 */
  exportTimeout?: number;
  /** Spans that may wait for the collector. @default 65536 */
  maxQueueSize?: number;
  /** Bytes that may wait for the collector. @default 33554432 */
  maxQueueBytes?: number;
  /** How many requests of each signal may be on their way at once. @default 8 */
  maxConcurrentExports?: number;
  /** @default 512 */
  maxExportBatchSize?: number;
  /** @default 60000 */
  metricExportInterval?: number;
  /** @default 30000 */
  metricExportTimeout?: number;
  /** With `delta`, up-down counters stay cumulative. With `lowmemory`, observables do too. @default "cumulative" */
  temporalityPreference?: "cumulative" | "delta" | "lowmemory";

  /** The loggers whose lines are exported as log records. @default none */
  captureLogs?: readonly ("console" | "pino" | "winston")[];
  /** Adds `trace_id`, `span_id` and `trace_flags` to the lines of pino and winston. @default false */
  correlateLogs?: boolean;
  /** @default 1000, or `scheduleDelay` if that is less */
  logScheduleDelay?: number;
  /** @default 30000 */
  logExportTimeout?: number;
  /** Log records that may wait for the collector. @default 65536 */
  logMaxQueueSize?: number;
  /** @default 33554432 */
  logMaxQueueBytes?: number;
  /** @default 512 */
  logMaxExportBatchSize?: number;
  /** It cannot be more than its default. @default 65536 */
  logAttributeValueLengthLimit?: number;
  /** @default 128 */
  logAttributeCountLimit?: number;

  /** @default no limit */
  attributeValueLengthLimit?: number;
  /** @default 128 */
  attributeCountLimit?: number;
  /** @default 128 */
  eventCountLimit?: number;
  /** @default 128 */
  linkCountLimit?: number;
  /** @default 128 */
  eventAttributeCountLimit?: number;
  /** @default 128 */
  linkAttributeCountLimit?: number;
}

/** Sampled spans, or log records, since `tracing.start`. Each finished one is counted in exactly one field. */
export interface TracingStats {
  exported: number;
  dropped: number;
  queued: number;
  /** The latest thing that went wrong with an export, even if export has since recovered. */
  lastError?: string;
}

/** The built-in tracer. `tracehook/register` starts it with no options. */
export interface Tracing {
  /**
   * Starts this thread's traces, metrics and logs. A second call replaces the settings of the first.
   * An option beats a variable, which beats `tracehook.toml`.
   *
   * @example
   * tracing.start({ serviceName: "checkout", ignoreIncoming: ["/health"] });
   * @throws TypeError naming the option, if one is invalid. Nothing has changed then.
   */
  start(options?: TracingOptions): void;
  /** Resolves when the spans, metrics and log records so far are exported or dropped. It never rejects. */
  flush(): Promise<void>;
  /** Stops tracing and exports what is left, without waiting out a collector that is down. It never rejects. */
  shutdown(): Promise<void>;
  /** @default "traces" */
  stats(signal?: "traces" | "logs"): TracingStats;
  /** The active span, for log lines. */
  current(): { traceId: string; spanId: string; sampled: boolean } | undefined;
  /** Names the route of the request being served, such as `/users/:id`, for a framework that tracehook cannot ask. */
  setRoute(route: string | undefined): void;
}

export declare const tracing: Tracing;

/** Which headers are forwarded, and where. Names match in any letter case. */
export interface ForwardingRule {
  /** Captured from a request, and added to every call made for it. @default none */
  requestHeaders?: readonly string[];
  /** Returned on the response: the latest value that was set or that a call returned, else the request's. @default none */
  responseHeaders?: readonly string[];
  /** The hosts that get these headers, as `host`, `host:port` or `*.domain`. @default every host */
  destinations?: readonly string[];
  /** Lets the rule name a credential, such as `authorization`. It needs `destinations` too. @default false */
  allowCredentials?: boolean;
}

/** Headers that follow a request down its call chain. It works with tracing on or off. */
export interface Forwarding {
  /**
   * Sets this service's rule, beside those of `tracehook.toml`. A second call replaces the first.
   *
   * @example
   * forwarding.configure({ requestHeaders: ["X-Request-ID"], responseHeaders: ["X-Request-ID"] });
   * @throws TypeError naming the field, if the rule is invalid. Nothing has changed then.
   */
  configure(rule: ForwardingRule): void;
  /**
   * Returns `handler` with one more rule for the calls that it makes, and for its request's response.
   *
   * @example
   * app.get("/orders", forwarding.wrap({ requestHeaders: ["X-Tenant"] }, listOrders));
   * @throws TypeError naming the field, if the rule is invalid.
   */
  // biome-ignore lint/suspicious/noExplicitAny: lets a framework's types reach the handler's parameters
  wrap<Handler extends (...args: any[]) => unknown>(rule: ForwardingRule, handler: Handler): Handler;
  /** The current request's value of a forwarded header. Inside a hook, a credential reads as `undefined`. */
  get(name: string): string | undefined;
  /** Changes a value for the rest of the current request; `undefined` removes it. It is sent only if a rule names it. */
  set(name: string, value: string | undefined): void;
}

export declare const forwarding: Forwarding;

/** Node's Buffer where its types are installed, since Kafka clients ask for one. */
export type Bytes = typeof globalThis extends { Buffer: { prototype: infer NodeBuffer } } ? NodeBuffer : Uint8Array;

export type HeaderValue = string | Bytes | (string | Bytes)[];
export type MessageHeaders = Record<string, HeaderValue>;

/** A message's headers: a plain object, a `Map` or `Headers`. It is never modified. */
export type Carrier =
  | { readonly [name: string]: HeaderValue | Uint8Array | undefined }
  | (Iterable<readonly [string, HeaderValue | Uint8Array]> & { get(name: string): unknown })
  | null
  | undefined;

/** The OpenTelemetry API's type of the same name. */
export interface TraceState {
  get(key: string): string | undefined;
  set(key: string, value: string): TraceState;
  unset(key: string): TraceState;
  serialize(): string;
}

/** The OpenTelemetry API's type of the same name. */
export interface SpanContext {
  traceId: string;
  spanId: string;
  traceFlags: number;
  isRemote?: boolean;
  traceState?: TraceState;
}

/** Fits the `links` option of the OpenTelemetry API's `startSpan`. */
export interface SpanLink {
  context: SpanContext;
}

/** Applied last, `remove` before `set`. Names match in any letter case. */
export interface HeaderChanges {
  set?: Carrier;
  remove?: readonly string[];
}

export interface CombineOptions extends HeaderChanges {
  /** Whose headers the output gets. `preserve` copies a single input as it is, and merges several. @default "last" */
  mode?: "preserve" | "drop" | "first" | "last" | "merge";
}

export interface JoinOptions extends HeaderChanges {
  /** Whose headers the output gets. In a merge, the right side wins. @default "left" */
  source?: "left" | "right" | "merge" | "none";
}

export interface Combined {
  headers: MessageHeaders;
  /** The distinct spans of the inputs, up to `linkCountLimit`. */
  links: SpanLink[];
  /** How many more there were, if any. */
  droppedLinks?: number;
}

/** Context for messages. A malformed trace header is skipped; an unknown mode or option throws a TypeError. */
export interface Propagation {
  /** The span that produced a message, if its headers name one. */
  extract(carrier: Carrier): SpanContext | undefined;
  /**
   * A copy of `carrier` with the current trace, baggage and forwarded headers. Credentials are never added.
   *
   * @example
   * await producer.send({ topic, messages: [{ value, headers: propagation.inject() }] });
   */
  inject(carrier?: Carrier): MessageHeaders;
  /**
   * The headers of a message made from a batch. Whatever the mode, they carry a new span linked to the inputs, their
   * merged `tracestate` and `baggage`, and their correlation and request ids.
   *
   * @example
   * const { headers } = propagation.combine(batch.map((message) => message.headers));
   */
  combine(carriers: Iterable<Carrier>, options?: CombineOptions): Combined;
  /** The same for a message made from two. In an outer join, the missing side is `null`. */
  join(left: Carrier, right: Carrier, options?: JoinOptions): Combined;
  /** `combine` for a window of any length, in bounded memory. Each `result()` covers all the inputs so far. */
  accumulator(options?: CombineOptions): { add(carrier: Carrier): void; result(): Combined };
  /**
   * Runs `fn` in a consumer span, which is the child of one input and is linked to several. It ends when `fn` returns
   * or its promise settles.
   *
   * @example
   * await propagation.trace("process orders", messages.map((message) => message.headers), () => save(messages));
   */
  trace<Result>(name: string, carriers: Carrier | Iterable<Carrier>, fn: () => Result): Result;
}

export declare const propagation: Propagation;

/** Trailers by name. A name that repeats has an array. */
export type TrailerFields = Record<string, string | string[]>;

/** A trailer to send. `undefined` sends none. */
export type TrailerValue = string | number | readonly string[] | undefined;

/** The callbacks get Node's request and response from `trailers.forward`, and Fastify's from the plugin. */
export interface TrailerOptions<Request = unknown, Reply = unknown> {
  /** When false, only the body is sent and no callback runs. @default true */
  forwardTrailers?: boolean;
  /** Removes fields that HTTP forbids in a trailer, such as `content-type`. @default true */
  stripForbiddenTrailers?: boolean;
  /** Treats a client that did not send `TE: trailers` as `forwardTrailers: false` does. @default false */
  requireTrailerSupport?: boolean;
  /** Bytes of all trailers together. A field that does not fit is dropped. @default 8192 */
  maxTrailerSize?: number;
  /** Milliseconds to wait after the body for the upstream's trailers, and then for the callbacks. @default 5000 */
  trailersTimeout?: number;
  /** Replaces the upstream's trailers, if it sent any. */
  rewriteTrailers?(
    trailers: TrailerFields,
    request: Request,
  ): Record<string, TrailerValue> | Promise<Record<string, TrailerValue>>;
  /** Takes the upstream's trailers, if it sent any, in place of their being forwarded. */
  onTrailers?(request: Request, reply: Reply, trailers: TrailerFields): unknown;
  /** Trailers of your own. Functions are called after the body. */
  addTrailers?: Record<
    string,
    Exclude<TrailerValue, undefined> | ((reply: Reply) => TrailerValue | Promise<TrailerValue>)
  >;
}

/** An `IncomingMessage`, a `ClientHttp2Stream` or the result of `undici.request`. */
export type TrailerSource =
  { rawTrailers: string[] } | { sentTrailers?: unknown; rstCode: number } | { body: unknown; trailers: object };

/** Each method throws a TypeError, naming the argument or option, for one that it cannot use. */
export interface Trailers {
  /** Resolves when the body has arrived, which it leaves to you to read. It rejects if the body is cut short. */
  collect(
    upstream: TrailerSource,
    options?: Pick<TrailerOptions, "stripForbiddenTrailers" | "maxTrailerSize" | "trailersTimeout">,
  ): Promise<TrailerFields>;
  /** A copy without pseudo-headers, forbidden fields and malformed ones. */
  filter(fields: Record<string, TrailerValue>): TrailerFields;
  /**
   * Streams the body to a `ServerResponse` or an `Http2ServerResponse`, then the trailers, and ends it. It resolves when
   * the response is sent or the client has left. If the upstream fails, it aborts the response and rejects.
   *
   * @example
   * http.get(url, (upstream) => {
   *   response.statusCode = upstream.statusCode;
   *   trailers.forward(upstream, response).catch(console.error);
   * });
   */
  forward<Reply extends { req: unknown; addTrailers(trailers: never): void }>(
    upstream: TrailerSource,
    response: Reply,
    options?: TrailerOptions<Reply["req"], Reply>,
  ): Promise<void>;
}

export declare const trailers: Trailers;

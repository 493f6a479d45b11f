// `tracehook/instrumentation`. It is a bundle of its own that observes through the public API, as any other package would.

import type { Context, Span, Tracer } from "@opentelemetry/api";
import { context, propagation, ROOT_CONTEXT, SpanKind, SpanStatusCode, trace } from "@opentelemetry/api";
import { type Attributes, InstrumentKind, type NativeInstrument, telemetry } from "tracehook";
import { version } from "../../package.json";
import { native, type Redactor } from "../runtime/addon.ts";
import { invalid } from "../runtime/invalid.ts";
import { CAUGHT, THROWN, type Thrown } from "../vocabulary/concealment.ts";
import type * as Public from "./declarations/instrumentation.js";
import { databaseHooks, SUPPRESS_TRACING } from "./sdk-databases.ts";

type Config = Public.TracehookInstrumentationConfig;

const NAME = "tracehook";
const RPC_METADATA = Symbol.for("OpenTelemetry SDK Context Key RPC_METADATA");
const REQUEST_HEADER = "http.request.header.";
const KNOWN_METHOD = /^(GET|HEAD|POST|PUT|DELETE|CONNECT|OPTIONS|TRACE|PATCH|QUERY)$/;
const B3_HEADERS = ["b3", "x-b3-traceid", "x-b3-spanid", "x-b3-sampled", "x-b3-flags", "x-b3-parentspanid"];
const PROPAGATION_HEADERS = ["traceparent", "tracestate", "baggage", ...B3_HEADERS, "uber-trace-id", "x-amzn-trace-id"];
const SERVER_KEYS = ["url.scheme", "url.path", "url.query", "http.route", "server.address", "server.port"];
const CLIENT_KEYS = ["url.full", "server.address", "server.port"];
const DATABASE_KINDS = [
  ["sql", "SQL"],
  ["redis", "Redis"],
  ["s3", "S3"],
] as const;
const MAY_HOLD_URLS = ["url.full", "url.query", "error.message", "error.stack_trace"];

interface Open {
  span: Span;
  context: Context;
  /** The method as the span's name has it. */
  verb: string;
  start: number;
  /** Where the instrumentations of frameworks report the route. */
  metadata: { type: "http"; span: Span; route?: string };
  ownBaggage: string | undefined;
}

interface Exception {
  attributes?: Record<string, unknown>;
}

export class TracehookInstrumentation implements Public.TracehookInstrumentation {
  readonly instrumentationName: string = NAME;
  readonly instrumentationVersion: string = version;
  private config: Config = {};
  private tracer: Tracer = trace.getTracer(NAME, version);
  private attached: number[] = [];

  constructor(config: Config = {}) {
    this.setConfig(config);
  }

  getConfig(): Config {
    return this.config;
  }

  setConfig(config: Config = {}): void {
    const keys = config.redactedQueryKeys;
    if (keys !== undefined && !(Array.isArray(keys) && keys.every((key) => typeof key === "string"))) {
      throw invalid("TracehookInstrumentation: redactedQueryKeys: must be an array of strings");
    }
    this.disable();
    this.config = { ...config, enabled: false };
    if (config.enabled !== false) this.enable();
  }

  setTracerProvider(provider: { getTracer(name: string, version?: string): unknown }): void {
    this.tracer = provider.getTracer(NAME, version) as Tracer;
  }

  setMeterProvider(): void {}

  enable(): void {
    if (this.config.enabled) return;
    this.config.enabled = true;
    if (this.config.server !== false) this.attached.push(telemetry.attach(this.instrument(true)));
    if (this.config.client !== false) this.attached.push(telemetry.attach(this.instrument(false)));
    for (const [option, kind] of DATABASE_KINDS) {
      if (this.config[option] !== true) continue;
      const instrument = { ...this.common(), type: InstrumentKind[kind], ...databaseHooks(() => this.tracer) };
      this.attached.push(telemetry.attach(instrument));
    }
  }

  disable(): void {
    this.config.enabled = false;
    for (const id of this.attached.splice(0)) telemetry.detach(id);
  }

  private common(): Pick<NativeInstrument, "name" | "version" | "transformAttributes"> {
    const redactor = new native.Redactor(this.config.redactedQueryKeys);
    return { name: `${NAME}/instrumentation`, version, transformAttributes: (given) => redact(redactor, given) };
  }

  private instrument(isServer: boolean): NativeInstrument {
    const [open, common] = [new Map<number, Open>(), this.common()];
    const headers = [
      ...PROPAGATION_HEADERS,
      ...(this.config.propagationHeaders ?? []).map((name) => name.toLowerCase()),
    ];
    const finish = (id: number, attributes: Attributes): void => {
      const operation = open.get(id);
      const caught: Attributes | undefined = Reflect.get(attributes, CAUGHT)?.();
      if (caught) common.transformAttributes?.(caught);
      if (open.delete(id)) endSpan(operation as Open, attributes, caught ?? attributes, isServer);
    };
    return {
      ...common,
      type: isServer ? InstrumentKind.HTTP : InstrumentKind.Fetch,
      captureAttributes: { requestHeaders: isServer ? ["user-agent", ...headers] : ["baggage"], responseHeaders: [] },
      injectHeaders: isServer ? {} : { request: headers },
      onOperationStart: (id, attributes) => {
        const parent = isServer ? extract(attributes) : context.active();
        if (parent.getValue(SUPPRESS_TRACING) === true) return;
        const operation = startSpan(this.tracer, parent, attributes, isServer);
        // With tracehook itself as the provider, the operation has its span already.
        if (!("isDuplicate" in operation.span)) open.set(id, operation);
      },
      withOperationContext: (id, run) => context.with(open.get(id)?.context ?? context.active(), run),
      onOperationInject: (id) => inject(open.get(id)),
      onOperationEnd: finish,
      onOperationError: finish,
    };
  }
}

function redact(redactor: Redactor, attributes: Attributes): Attributes {
  for (const key of MAY_HOLD_URLS) {
    const value = attributes[key];
    if (value !== undefined && /[=%]/.test(value)) attributes[key] = redactor.redact(key, value);
  }
  return attributes;
}

function extract(attributes: Attributes): Context {
  const captured = Object.entries(attributes).filter(([key]) => key.startsWith(REQUEST_HEADER));
  return propagation.extract(
    ROOT_CONTEXT,
    Object.fromEntries(captured.map(([key, value]) => [key.slice(REQUEST_HEADER.length), value])),
  );
}

function inject(operation: Open | undefined): Record<string, string> | undefined {
  if (operation === undefined) return undefined;
  const headers: Record<string, string> = {};
  propagation.inject(operation.context, headers);
  // An injected header replaces the application's, so its own entries are carried along.
  if (headers.baggage && operation.ownBaggage) {
    const members = `${headers.baggage},${operation.ownBaggage}`.split(",");
    headers.baggage = [...new Map(members.map((member) => [member.split("=")[0]?.trim(), member])).values()].join(",");
  }
  return headers;
}

function startSpan(tracer: Tracer, parent: Context, given: Attributes, isServer: boolean): Open {
  const method: string = given["http.request.method"];
  const isKnown = KNOWN_METHOD.test(method);
  const attributes: Record<string, string | number> = isKnown
    ? { "http.request.method": method }
    : { "http.request.method": "_OTHER", "http.request.method_original": method };
  for (const key of isServer ? SERVER_KEYS : CLIENT_KEYS) if (key in given) attributes[key] = given[key];
  if (`${REQUEST_HEADER}user-agent` in given) attributes["user_agent.original"] = given[`${REQUEST_HEADER}user-agent`];

  const [verb, start] = [isKnown ? method : "HTTP", given["operation.timestamp"] / 1e6];
  const name = "http.route" in given ? `${verb} ${given["http.route"]}` : verb;
  const span = tracer.startSpan(
    name,
    { kind: isServer ? SpanKind.SERVER : SpanKind.CLIENT, startTime: start, attributes },
    parent,
  );
  const metadata = { type: "http" as const, span };
  const active = trace.setSpan(isServer ? parent.setValue(RPC_METADATA, metadata) : parent, span);
  return { span, context: active, verb, start, metadata, ownBaggage: given[`${REQUEST_HEADER}baggage`] };
}

function endSpan({ span, verb, start, metadata }: Open, given: Attributes, error: Attributes, isServer: boolean): void {
  const status: number | undefined = given["http.response.status_code"];
  if (status !== undefined) span.setAttribute("http.response.status_code", status);
  // The SDK's spans show their attributes and status, and what the application set there wins.
  const shown = span as { attributes?: Record<string, unknown>; status?: { code: number }; events?: Exception[] };
  const route = metadata.route ?? shown.attributes?.["http.route"] ?? given["http.route"];
  if (route !== undefined) span.setAttribute("http.route", route).updateName(`${verb} ${route}`);

  const failure: string = error["error.type"] ?? "";
  const thrown: Thrown | undefined = Reflect.get(error, THROWN);
  const errorType = native.errorType(isServer, status ?? 0, failure, thrown?.class ?? "");
  if (errorType !== null && shown.attributes?.["error.type"] === undefined) span.setAttribute("error.type", errorType);
  if (errorType !== null && !shown.status?.code) span.setStatus({ code: SpanStatusCode.ERROR });
  if (failure !== "" && failure !== "AbortError") {
    const message = thrown?.hasMessage === false ? "" : error["error.message"];
    const stack: string | undefined = error["error.stack_trace"];
    const isRecorded = stack && shown.events?.some((event) => event.attributes?.["exception.stacktrace"] === stack);
    if ((thrown?.type || message) && !isRecorded)
      span.recordException({ name: thrown?.type ?? failure, message, stack });
  }
  span.end(start + given["operation.duration"] / 1e6);
}

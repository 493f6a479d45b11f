// The spans that `tracehook/instrumentation` gives the SDK for databases, caches and S3. They are those of our own tracer.

import { context, type Span, SpanKind, SpanStatusCode, type Tracer, trace } from "@opentelemetry/api";
import type { Attributes, NativeInstrument } from "tracehook";
import { THROWN, type Thrown } from "../vocabulary/concealment.ts";

type Hooks = Pick<NativeInstrument, "onOperationStart" | "onOperationEnd" | "onOperationError">;

const SPAN_KEY = /^(db|server|rpc|aws)\.|^error\.type$/;
/** Queues and caches poll these without end. */
const NEEDS_TRACE = ["redis", "sqlite"];

/** The SDK's exporters send their requests under this key. */
export const SUPPRESS_TRACING: symbol = Symbol.for("OpenTelemetry SDK Context Key SUPPRESS_TRACING");

function nameOf(given: Attributes): string | undefined {
  if ("rpc.method" in given) return `${given["rpc.service"]}.${given["rpc.method"]}`;
  return given["db.query.summary"] ?? given["db.operation.name"] ?? given["db.system.name"];
}

function attributesOf(given: Attributes): Record<string, string | number> {
  return Object.fromEntries(Object.entries(given).filter(([key]) => SPAN_KEY.test(key)));
}

export function databaseHooks(tracer: () => Tracer): Hooks {
  const open = new Map<number, Span>();
  const finish = (id: number, given: Attributes): void => {
    const span = open.get(id);
    if (!open.delete(id) || span === undefined) return;
    // A driver may build its statement only once it has a connection.
    const name = nameOf(given);
    if (name !== undefined) span.updateName(name);
    span.setAttributes(attributesOf(given));
    if ("error.type" in given) {
      const thrown: Thrown | undefined = Reflect.get(given, THROWN);
      const message: string = given["error.message"];
      span.setStatus({ code: SpanStatusCode.ERROR, message });
      span.recordException({ name: thrown?.type || given["error.type"], message, stack: given["error.stack_trace"] });
    }
    span.end((given["operation.timestamp"] + given["operation.duration"]) / 1e6);
  };
  return {
    onOperationStart(id, given) {
      const parent = context.active();
      if (parent.getValue(SUPPRESS_TRACING) === true) return;
      if (NEEDS_TRACE.includes(given["db.system.name"]) && trace.getSpan(parent) === undefined) return;
      const startTime = given["operation.timestamp"] / 1e6;
      const options = { kind: SpanKind.CLIENT, startTime, attributes: attributesOf(given) };
      const span = tracer().startSpan(nameOf(given) ?? "database", options, parent);
      // With tracehook itself as the provider, the operation has its span already.
      if (!("isDuplicate" in span)) open.set(id, span);
    },
    onOperationEnd: finish,
    onOperationError: finish,
  };
}

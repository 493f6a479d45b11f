// Makes a log record of what a logger wrote.

import { concealIn } from "../../vocabulary/concealment.ts";
import type { Written } from "../../vocabulary/written.ts";
import type { Span } from "../tracing/span.ts";
import { AttributeList, snapshot } from "../tracing/values.ts";
import { logBatch } from "./record.ts";

const NO_ATTRIBUTES = new AttributeList();
const SCOPES = { console: "console\n\n", pino: "pino\n\n", winston: "winston\n\n" };

const FRAME = "    at ";
const WARN = 13;
const GRAVE_LEVELS = ["warn", "warning", "error", "crit", "alert", "emerg"];
/** One of JSON's strings or keys. One that is left open matches too, or each quote in it would start a new search. */
const JSON_TEXT = /"[^"\\]*(?:\\.[^"\\]*)*"?/g;

/** Other records are not searched for the messages of errors, which would cost every line that is logged. */
function tellsOfError({ level, severity, message, fields, line }: Written): boolean {
  if (severity >= WARN || GRAVE_LEVELS.includes(level)) return true;
  const text = line?.text ?? message;
  return (typeof text === "string" && text.includes(FRAME)) || (fields !== undefined && "exception.type" in fields);
}

function concealed(value: unknown): unknown {
  return typeof value === "string" ? concealIn(value) : value;
}

/** A line is JSON, or prose that may end with JSON. */
function concealInLine(line: string): string {
  const decoded = line.replace(JSON_TEXT, (literal) => {
    try {
      const text: string = JSON.parse(literal);
      const safe = concealIn(text);
      return safe === text ? literal : JSON.stringify(safe);
    } catch {
      return literal;
    }
  });
  return line.startsWith('{"') ? decoded : concealIn(decoded);
}

/** Frameworks log the errors that a span conceals, whether or not the application does. */
function withoutQuotedValues(written: Written): Written {
  const { message, fields, line } = written;
  return {
    ...written,
    message: concealed(message),
    fields: fields && Object.fromEntries(Object.entries(fields).map(([key, value]) => [key, concealed(value)])),
    line: line && { ...line, text: concealInLine(line.text) },
  };
}

export function capture(written: Written): void {
  const batch = logBatch();
  if (batch === undefined) return;
  const { logger, moment, level, severity, message, fields, line } = tellsOfError(written)
    ? withoutQuotedValues(written)
    : written;
  batch.add({
    scope: SCOPES[logger],
    time: moment.time,
    observed: moment.time,
    severity,
    level,
    eventName: "",
    span: moment.span as Span | undefined,
    body: message === undefined || typeof message === "string" ? message : snapshot(message),
    attributes: fields ? new AttributeList().setAll(fields, batch.outlet.plan.logAttributeLimit) : NO_ATTRIBUTES,
    isCaptured: true,
    line,
  });
}

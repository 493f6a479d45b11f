// Makes a log record of what a logger wrote.

import type { Written } from "../../vocabulary/written.ts";
import type { Span } from "../tracing/span.ts";
import { AttributeList, snapshot } from "../tracing/values.ts";
import { logBatch } from "./record.ts";

const NO_ATTRIBUTES = new AttributeList();
const SCOPES = { console: "console\n\n", pino: "pino\n\n", winston: "winston\n\n" };

export function capture({ logger, moment, level, severity, message, fields, line }: Written): void {
  const batch = logBatch();
  batch?.add({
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

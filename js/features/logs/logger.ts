// The API's logger provider and its loggers. No method throws.

import { now, toEpoch } from "../../runtime/clock.ts";
import { type LogsApi, neighbour } from "../../vocabulary/api-global.ts";
import type { ApiLogger, ApiLoggerProvider, ApiLogRecord } from "../../vocabulary/api-types.ts";
import { logging } from "../../vocabulary/listening.ts";
import { scopeOf } from "../../vocabulary/scope.ts";
import { readProperty } from "../../vocabulary/thrown.ts";
import { activeSpan } from "../tracing/active.ts";
import { tracing } from "../tracing/api.ts";
import { exceptionAttributes } from "../tracing/span.ts";
import { AttributeList, readTime, snapshot } from "../tracing/values.ts";
import { type LogBatch, logBatch } from "./record.ts";

/** The contrib packages that give a logger's lines to the API. */
const BRIDGES = /^@opentelemetry\/(?:instrumentation-(pino|winston|console)|(winston)-transport)\n/;

class Logger implements ApiLogger {
  readonly #api: LogsApi;
  readonly #request: Parameters<ApiLoggerProvider["getLogger"]>;
  readonly #scope: string;
  /** The logger whose lines it repeats, if tracehook captures those. */
  readonly #bridged: string | undefined;
  #successor: { provider: ApiLoggerProvider; logger: ApiLogger } | undefined;

  constructor(api: LogsApi, name: unknown, version: unknown, options: unknown) {
    this.#api = api;
    this.#request = [name, version, options];
    this.#scope = scopeOf(name || "unknown", version, options) + attributesLine(readProperty(options, "attributes"));
    const bridge = BRIDGES.exec(this.#scope);
    this.#bridged = bridge?.[1] ?? bridge?.[2];
  }

  emit(record: ApiLogRecord): void {
    const successor = this.#findSuccessor();
    successor?.emit(record);
    const batch = successor === undefined ? this.#batch() : undefined;
    if (batch === undefined) return;
    try {
      this.#write(batch, record);
    } catch {
      // It is no record, or one of its getters threw.
    }
  }

  enabled(options?: unknown): boolean {
    const successor = this.#findSuccessor();
    return successor === undefined ? this.#batch() !== undefined : (successor.enabled?.(options) ?? true);
  }

  #batch(): LogBatch | undefined {
    return this.#bridged !== undefined && logging.captured.includes(this.#bridged) ? undefined : logBatch();
  }

  #write(batch: LogBatch, record: ApiLogRecord): void {
    const { timestamp, observedTimestamp, severityNumber, severityText, eventName, body, exception, context } = record;
    const limit = batch.outlet.plan.logAttributeLimit;
    const attributes = new AttributeList().setAll(record.attributes, limit);
    if (exception !== undefined && exception !== null) {
      for (const [key, value] of Object.entries(exceptionAttributes(exception)))
        if (!attributes.has(key)) attributes.set(key, value, limit);
    }
    const time = toEpoch(now());
    batch.add({
      scope: this.#scope,
      time: readTime(timestamp) ?? time,
      observed: readTime(observedTimestamp) ?? time,
      severity: typeof severityNumber === "number" ? severityNumber : 0,
      level: typeof severityText === "string" ? severityText : "",
      eventName: typeof eventName === "string" ? eventName : "",
      span: activeSpan(context),
      body: typeof body === "string" ? body : snapshot(body),
      attributes,
      isCaptured: false,
      line: undefined,
    });
  }

  /** Without us, a logger that was taken early would pass to the provider that the application registers. */
  #findSuccessor(): ApiLogger | undefined {
    const provider = neighbour.loggerProviders[this.#api]?.();
    if (provider === undefined || provider instanceof LoggerProvider) return undefined;
    if (this.#successor?.provider !== provider)
      this.#successor = { provider, logger: provider.getLogger(...this.#request) };
    return this.#successor.logger;
  }
}

function attributesLine(attributes: unknown): string {
  try {
    return typeof attributes === "object" && attributes !== null ? `\n${JSON.stringify(attributes)}` : "";
  } catch {
    return "";
  }
}

/** A library that shuts the provider down means to lose nothing. It does not mean to stop the spans. */
class LoggerProvider implements ApiLoggerProvider {
  readonly #api: LogsApi;

  constructor(api: LogsApi) {
    this.#api = api;
  }

  getLogger(name: unknown, version?: unknown, options?: unknown): Logger {
    return new Logger(this.#api, name, version, options);
  }

  forceFlush(): Promise<void> {
    return tracing.flush();
  }

  shutdown(): Promise<void> {
    return tracing.flush();
  }
}

export const providers: Record<LogsApi, ApiLoggerProvider> = {
  api: new LoggerProvider("api"),
  "api-logs": new LoggerProvider("api-logs"),
};

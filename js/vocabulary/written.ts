// The facts of something that a logger wrote.

/** A span, as far as a log line needs it. */
export interface SpanIds {
  traceId: string;
  spanId: string;
  traceFlags: number;
}

/** When, and in which span, the application called its logger. Some loggers write later. */
export interface Moment {
  time: number;
  span: SpanIds | undefined;
}

/** All of it is plain data, so reading it runs none of the application's code. */
export interface Written {
  logger: "console" | "pino" | "winston";
  moment: Moment;
  level: string;
  /** For a level whose name says nothing. */
  severity: number;
  /** With a line, these two count only as far as it shows them. */
  message: unknown;
  fields: object | undefined;
  line: { text: string; messageKey: string; errorKey: string } | undefined;
}

// Calls that each system understands. Nothing here loads tracehook, so a bare run can make them too.

import { trace } from "@opentelemetry/api";
import { statement } from "./clients/calls.mjs";

export const SECRET = "hunter2secret";

export const inSpan = (name, code) =>
  trace.getTracer("app").startActiveSpan(name, (span) => (async () => code(span))().finally(() => span.end()));

/** A call that succeeds, and whose sanitised text has `name`. */
export function succeeding({ system }, name) {
  if (system === "redis") return ["SET", name, SECRET];
  return statement([`SELECT 'a ${SECRET}' AS ${name}, 1 + `, ` AS n /* ${SECRET} */`], 41);
}

/** A call for which the server's message repeats a value, with the code and the message that may be recorded. */
export function failing({ system, name: library }, name) {
  if (system === "redis") return [["EXPIRE", name, "1", SECRET], "ERR", /^ERR Unsupported option \?$/];
  if (system === "postgresql") {
    const call = statement(["SELECT CAST(CAST(", ` AS text) AS int) AS ${name}`], SECRET);
    return [call, "22P02", /^invalid input syntax for type integer: "\?"$/];
  }
  if (system === "mysql") {
    const call = statement([`SET @${name} = 1, time_zone = `, ""], SECRET);
    return [call, "1298", /^Unknown or incorrect time zone: '\?'$/];
  }
  const call = statement(["SELECT json_extract('{}', ", `) AS ${name}`], SECRET);
  return [call, library === "node-sqlite" ? "1" : /^(SQLITE_ERROR|1)$/, /JSON path.* '\?'$/];
}

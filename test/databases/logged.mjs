// A client's error as applications log it.

import assert from "node:assert/strict";
import { createRequire } from "node:module";
import { Writable } from "node:stream";
import { tracing } from "../../index.mjs";
import { SECRET } from "./samples.mjs";

const require = createRequire(import.meta.url);

/** The tracer must be capturing both loggers. What they write themselves still has the secret. */
export async function expectNoSecretWhenLogged(collector, error) {
  const [pino, winston, lines] = [require("pino"), require("winston"), []];
  const stream = new Writable({ write: (line, _, done) => done(void lines.push(String(line))) });
  pino({}, stream).error(error);
  const logger = winston.createLogger({ transports: [new winston.transports.Stream({ stream })] });
  logger.error("Failed:", error);
  logger.error("Failed", { error });
  await tracing.flush();
  assert.equal(collector.logs.length, 3);
  assert.match(lines.join(""), new RegExp(SECRET));
  assert.doesNotMatch(JSON.stringify(collector.logs), new RegExp(SECRET));
}

// For the scenarios of how spans leave.

import { fileURLToPath } from "node:url";
import { trace } from "@opentelemetry/api";
import { tracing } from "../../index.mjs";

export const fixture = (name) => fileURLToPath(new URL(`../fixtures/loopback-${name}.pem`, import.meta.url));
export const counts = ({ exported, dropped, queued } = tracing.stats()) => [exported, dropped, queued];

export function makeSpans(count, attributes) {
  for (let n = 0; n < count; n++) trace.getTracer("test").startSpan("span", { attributes }).end();
}

export async function exportSpans(count, attributes) {
  makeSpans(count, attributes);
  await tracing.flush();
}

export function setVariables(t, variables) {
  Object.assign(process.env, variables);
  t.after(() => {
    for (const name of Object.keys(variables)) process.env[name] = "";
  });
}

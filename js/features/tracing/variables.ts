// The environment variables that the tracer reads.

import { mayBeReplaced } from "../../runtime/exit.ts";

const RELEVANT =
  /^OTEL_|^TRACEHOOK_CONFIG$|^(https?|all|no)_proxy$|^NODE_(EXTRA_CA_CERTS|USE_SYSTEM_CA)$|^SSL_CERT_(FILE|DIR)$/i;
const SYSTEM_STORE = /(^|\s)--use[-_](system|openssl)[-_]ca(\s|$)/;

export type Variables = Record<string, string>;

/** With those that stand for the runtime's flags. */
export function readVariables(): Variables {
  // Bun may not enumerate the proxy variables.
  const names = Object.getOwnPropertyNames(process.env).filter((name) => RELEVANT.test(name));
  const variables = Object.fromEntries(names.map((name) => [name, String(process.env[name] ?? "")]));
  if (SYSTEM_STORE.test(`${process.env.NODE_OPTIONS} ${process.execArgv.join(" ")}`))
    variables.NODE_USE_SYSTEM_CA = "1";
  if (mayBeReplaced()) variables.OTEL_BSP_SCHEDULE_DELAY ||= "0";
  return variables;
}

/** Those set since `known` was read. One that is gone does not count: an application may hide it from its children. */
export function setSince(known: Variables): Variables {
  return Object.fromEntries(
    Object.entries(readVariables()).filter(([name, value]) => value !== "" && value !== known[name]),
  );
}

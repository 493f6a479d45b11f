// The environment variables that the tracer reads.

const RELEVANT = /^OTEL_|^TRACEHOOK_CONFIG$|^(https?|all|no)_proxy$|^NODE_EXTRA_CA_CERTS$/i;

export type Variables = Record<string, string>;

export function readVariables(): Variables {
  // Bun may not enumerate the proxy variables.
  const names = Object.getOwnPropertyNames(process.env).filter((name) => RELEVANT.test(name));
  return Object.fromEntries(names.map((name) => [name, String(process.env[name] ?? "")]));
}

/** Those set since `known` was read. One that is gone does not count: an application may hide it from its children. */
export function setSince(known: Variables): Variables {
  return Object.fromEntries(
    Object.entries(readVariables()).filter(([name, value]) => value !== "" && value !== known[name]),
  );
}

// The rules in force, as Rust compiled them.

import { type CompiledRule, native } from "../../runtime/addon.ts";
import { findConfig, readFileRules } from "../../runtime/config-file.ts";
import { destinationTest } from "../../vocabulary/destinations.ts";
import type { HttpFacts } from "../../vocabulary/facts.ts";
import { InstrumentKind } from "../../vocabulary/kind.ts";
import { Consumer, setListening } from "../../vocabulary/listening.ts";
import { coversRoute } from "./route.ts";
import { RouteIndex } from "./route-index.ts";

/** One header of one rule. A header that two rules name has two entries, and goes wherever either allows. */
export interface Entry {
  name: string;
  isCredential: boolean;
  /** Absent where the rule names no destinations. */
  reaches: ((operation: HttpFacts) => boolean) | undefined;
}

export interface Rules {
  request: Entry[];
  response: Entry[];
}

const NONE: Rules = { request: [], response: [] };

const sources = { file: [] as CompiledRule[], service: "", code: NONE, hasWrapped: false };
let isFileInUse = false;
let base: Rules = NONE;
let routes: { covers: (method: string, target: string) => boolean; rules: Rules }[] = [];
let index: RouteIndex | undefined;

export function toRules({ request, response, destinationPattern }: CompiledRule): Rules {
  const reaches = destinationPattern === undefined ? undefined : destinationTest(destinationPattern);
  const toEntry = ({ name, isCredential }: CompiledRule["request"][number]): Entry => ({ name, isCredential, reaches });
  return { request: request.map(toEntry), response: response.map(toEntry) };
}

export function sum(a: Rules, b: Rules): Rules {
  return { request: a.request.concat(b.request), response: a.response.concat(b.response) };
}

/** The rules that hold whatever the route. */
export function baseRules(): Rules {
  return base;
}

/** The rules for a request that a server has received. */
export function rulesFor({ method, target }: HttpFacts): Rules {
  let rules = base;
  if (index === undefined) return rules;
  for (const place of index.candidates(target)) {
    const route = routes[place];
    if (route?.covers(method, target)) rules = sum(rules, route.rules);
  }
  return rules;
}

export function setSources(changes: Partial<typeof sources>): void {
  Object.assign(sources, changes);
  const own = sources.file.filter(({ service }) => service === undefined || service === sources.service);
  base = own
    .filter(({ route }) => route === undefined)
    .map(toRules)
    .reduce(sum, sources.code);
  const routed = own.filter(({ route }) => route !== undefined);
  routes = routed.map((rule) => ({ covers: coversRoute(rule), rules: toRules(rule) }));
  index = routed.length > 0 ? new RouteIndex(routed.map(({ route }) => route as string)) : undefined;
  const isWanted = sources.hasWrapped || routes.length + base.request.length + base.response.length > 0;
  // A database client's callback must not carry another request's headers.
  const { HTTP, Fetch, SQL, Redis } = InstrumentKind;
  for (const kind of [HTTP, Fetch, SQL, Redis]) setListening(kind, Consumer.Forwarding, isWanted);
}

/** TRACEHOOK_CONFIG has changed. */
export function reloadFile(): void {
  if (isFileInUse) loadFile();
}

/** The path of a file with rules in it that nothing has read. */
export function findUnreadFile(): string | undefined {
  const { path } = findConfig();
  try {
    return isFileInUse || !native.readRules(path)?.length ? undefined : path;
  } catch {
    return path;
  }
}

/** A file that cannot be used gives one warning and no rules. */
export function loadFile(): void {
  isFileInUse = true;
  try {
    setSources({ file: readFileRules() ?? [] });
  } catch (error) {
    native.warn(`Forwarding from the file is off. ${(error as Error).message}`);
  }
}

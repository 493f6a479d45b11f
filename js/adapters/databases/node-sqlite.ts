// `node:sqlite`. Its channel is not used: it writes the bound values into the text, and tells of no failure.

import { attempt } from "../../runtime/fault.ts";
import { type Method, wrap } from "../../runtime/wrap.ts";
import { readProperty } from "../../vocabulary/thrown.ts";
import type { Switch } from "../switch.ts";
import { fileName, iterate, type Prepared, prepare, run } from "./sqlite.ts";

const library = "node-sqlite";

const statements = new WeakMap<object, Prepared>();
/** Of databases and of their tag stores. */
const namespaces = new WeakMap<object, string>();
/** On Node 24, each tag store has a prototype of its own. */
const patched = new WeakSet<object>();

function namespaceOf(database: { location?(): string | null }): string {
  try {
    if (!namespaces.has(database) && database.location) namespaces.set(database, fileName(database.location()));
  } catch {
    // It is not open.
  }
  return namespaces.get(database) ?? "";
}

export function callNodeSqlite(
  power: Switch,
  name: string,
  method: Method,
  database: object,
  args: IArguments,
): unknown {
  const prepared = { library, text: args[0], namespace: namespaceOf(database) };
  if (name === "exec") return run(power, prepared, method, database, args);
  if (name === "prepare") {
    const statement = prepare(power, prepared, method, database, args);
    statements.set(statement, prepared);
    return statement;
  }
  const store = Reflect.apply(method, database, args);
  namespaces.set(store, prepared.namespace);
  attempt(() => patchTagStores(Object.getPrototypeOf(store), power));
  return store;
}

export function callNodeStatement(
  power: Switch,
  name: string,
  method: Method,
  statement: object,
  args: IArguments,
): unknown {
  // One that was prepared before tracing began still has its text.
  const prepared = statements.get(statement) ?? { library, text: readProperty(statement, "sourceSQL"), namespace: "" };
  return (name === "iterate" ? iterate : run)(power, prepared, method, statement, args);
}

function patchTagStores(stores: object, power: Switch): void {
  if (patched.has(stores)) return;
  patched.add(stores);
  for (const name of ["run", "get", "all", "iterate"]) {
    wrap(
      stores,
      name,
      (base) =>
        function (this: object, strings: unknown) {
          const isTemplate = Array.isArray(strings) && strings.every((each) => typeof each === "string");
          const prepared = {
            library,
            text: isTemplate ? strings.join("?") : "",
            namespace: namespaces.get(this) ?? "",
          };
          return (name === "iterate" ? iterate : run)(power, prepared, base[name] as Method, this, arguments);
        },
    );
  }
}

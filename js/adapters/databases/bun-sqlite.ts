// `bun:sqlite`. A statement's methods are its own properties, so each statement is given ours as it is prepared.

import { attempt } from "../../runtime/fault.ts";
import { findSymbol } from "../../runtime/internals/symbols.ts";
import { operationOf, setOperation } from "../../runtime/slot.ts";
import { type Method, wrap } from "../../runtime/wrap.ts";
import { readProperty } from "../../vocabulary/thrown.ts";
import type { Switch } from "../switch.ts";
import { fileName, iterate, type Prepared, prepare, run, usedByBunSql } from "./sqlite.ts";

const METHODS = ["get", "all", "run", "values", "raw", "iterate"];

/** Statements share a few originals, and so their wrappers. */
const wrappers = new WeakMap<Method, Method>();
const namespaces = new WeakMap<object, string>();
let isPreparing = false;
let hasIterator = false;
let hasTransactions = false;

export function callBunSqlite(
  power: Switch,
  name: string,
  method: Method,
  database: object,
  args: IArguments,
): unknown {
  if (name === "transaction") {
    if (!hasTransactions) attempt(() => patchTransactions(power));
    return Reflect.apply(method, database, args);
  }
  // `query` may prepare by `prepare`.
  if (isPreparing || Object(database) !== database || usedByBunSql.has(database))
    return Reflect.apply(method, database, args);
  let namespace = namespaces.get(database);
  if (namespace === undefined) {
    namespace = fileName(readProperty(database, "filename"));
    namespaces.set(database, namespace);
  }
  const prepared = { library: "bun-sqlite", text: args[0], namespace };
  if (name === "run" || name === "exec") return run(power, prepared, method, database, args);
  isPreparing = true;
  try {
    const statement = prepare(power, prepared, method, database, args);
    if (operationOf(statement) === undefined) attempt(() => follow(statement, prepared, power));
    return statement;
  } finally {
    isPreparing = false;
  }
}

/** Since Bun 1.4, BEGIN and COMMIT are prepared by a private method. If that changes, they have no spans. */
function patchTransactions(power: Switch): void {
  hasTransactions = true;
  const databases = (process.getBuiltinModule("bun:sqlite") as typeof import("bun:sqlite")).Database.prototype;
  const key = findSymbol(databases, "prepareOwned");
  if (key === undefined) return;
  wrap(
    databases,
    key,
    (base) =>
      function (this: object) {
        return callBunSqlite(power, "prepare", base[key] as Method, this, arguments);
      },
  );
}

function follow(statement: object, prepared: Prepared, power: Switch): void {
  setOperation(statement, prepared);
  for (const name of METHODS) {
    const method = Reflect.get(statement, name);
    if (typeof method === "function")
      Reflect.set(statement, name, wrappers.get(method) ?? observing(method, name, power));
  }
  if (hasIterator) return;
  hasIterator = true;
  wrap(Object.getPrototypeOf(statement), Symbol.iterator, (base) =>
    observing(base[Symbol.iterator] as Method, "iterate", power),
  );
}

function observing(method: Method, name: string, power: Switch): Method {
  const observe = name === "iterate" ? iterate : run;
  function wrapper(this: object): unknown {
    const prepared = Object(this) === this ? operationOf<Prepared>(this) : undefined;
    return prepared ? observe(power, prepared, method, this, arguments) : Reflect.apply(method, this, arguments);
  }
  wrappers.set(method, Object.defineProperty(wrapper, "name", { value: method.name }));
  return wrapper;
}

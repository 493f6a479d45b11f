// `Bun.SQL` and `Bun.sql`. A query is a lazy promise, and the queries of all clients share one prototype. Its text exists
// only as the argument with which its client's adapter makes a native handle.

import { DatabaseOperation } from "../../lifecycle/database.ts";
import { attempt } from "../../runtime/fault.ts";
import { findSymbol } from "../../runtime/internals/symbols.ts";
import { probe } from "../../runtime/probe.ts";
import { operationOf, setOperation } from "../../runtime/slot.ts";
import { isBunSince } from "../../runtime/version.ts";
import { type Method, wrap } from "../../runtime/wrap.ts";
import type { Switch } from "../switch.ts";
import { begin, type Call, takeCallback } from "./calls.ts";
import { fileName, usedByBunSql } from "./sqlite.ts";

interface Adapter {
  connectionInfo: {
    adapter: string;
    hostname?: string;
    port?: number;
    path?: string;
    database?: string;
    filename?: unknown;
  };
  db?: object | null;
}

type Query = Record<symbol, unknown> & { cancelled?: boolean };
type Statement = [text: unknown, values: unknown];

/** Each of these makes a query run. */
const ASKING = ["then", "catch", "finally", "execute", "run", "readable", "writable"];
const SYSTEMS: Record<string, string> = {
  postgres: "postgresql",
  mysql: "mysql",
  mariadb: "mariadb",
  sqlite: "sqlite",
};

const patchedAdapters = new WeakSet<object>();
/** Of the handles that were made before anyone asked for a result, as by `values()` on Bun 1.3. */
const statements = new WeakMap<object, Statement>();
/** The operation whose handle is about to be made. */
let building: Call;

export function patchBunSql(SQL: object, power: Switch): void {
  // No connection is made until a query runs.
  const sample = new (SQL as typeof Bun.SQL)("postgres://tracehook@localhost/tracehook").unsafe("") as unknown as Query;
  const [ADAPTER, HANDLE] = [findSymbol(sample, "adapter"), findSymbol(sample, "handle")] as [symbol, symbol];
  const queries = Object.getPrototypeOf(sample);
  const isAsExpected = probe("A query of Bun.SQL", "its queries are not observed", () => {
    const adapter = sample[ADAPTER] as Adapter & { createQueryHandle?: unknown };
    const hasMethods = ["then", "resolve", "reject"].every((name) => Object.hasOwn(queries, name));
    return (
      hasMethods &&
      HANDLE !== undefined &&
      adapter.connectionInfo.adapter === "postgres" &&
      "createQueryHandle" in adapter
    );
  });
  if (!isAsExpected()) return;
  patchAdapter(sample[ADAPTER] as Adapter);

  const describe = (query: Query): Call => {
    const { adapter, hostname, port, path, database, filename } = (query[ADAPTER] as Adapter).connectionInfo;
    const system = SYSTEMS[adapter];
    if (system === undefined || query.cancelled) return undefined;
    const call = new DatabaseOperation("bun-sql", system);
    if (system === "sqlite") call.locate("", 0, fileName(filename));
    else call.locate(path || hostname, port, database);
    const made = statements.get(query[HANDLE] as object);
    return made === undefined ? call : call.state(...made).open();
  };
  const around = (name: string, make: (query: Query, method: Method, args: IArguments) => unknown): void =>
    wrap(
      queries,
      name,
      (base) =>
        function (this: Query) {
          return Object(this) === this && ADAPTER in this
            ? make(this, base[name] as Method, arguments)
            : Reflect.apply(base[name] as Method, this, arguments);
        },
    );

  for (const name of ASKING) {
    around(name, (query, method, args) => {
      if (operationOf(query) !== undefined) return Reflect.apply(method, query, args);
      patchAdapter(query[ADAPTER] as Adapter);
      const call = begin(power, () => describe(query));
      setOperation(query, call ?? null);
      return build(call, method, query, args);
    });
  }
  for (const name of ["values", "raw", "setText"]) {
    around(name, (query, method, args) => {
      patchAdapter(query[ADAPTER] as Adapter);
      return build(operationOf<DatabaseOperation>(query) ?? undefined, method, query, args);
    });
  }
  for (const name of ["resolve", "reject"]) {
    around(name, (query, method, args) => {
      const call = operationOf<DatabaseOperation>(query);
      if (call?.text === "") call.state(...(statements.get(query[HANDLE] as object) ?? ["", undefined]));
      if (name === "resolve") call?.succeed();
      else call?.reject(args[0]);
      // One that failed before it was asked for has no operation to come.
      if (call === undefined) setOperation(query, null);
      return Reflect.apply(method, query, args);
    });
  }
}

function build(call: Call, method: Method, query: Query, args: IArguments): unknown {
  building = call;
  try {
    return Reflect.apply(method, query, args);
  } finally {
    building = undefined;
  }
}

function patchAdapter(adapter: Adapter): void {
  if (adapter.db) usedByBunSql.add(adapter.db);
  const prototype = Object.getPrototypeOf(adapter);
  if (patchedAdapters.has(prototype)) return;
  patchedAdapters.add(prototype);
  attempt(() => {
    wrap(
      prototype,
      "createQueryHandle",
      (base) =>
        function (this: unknown, text: unknown, values: unknown) {
          const call = building;
          building = undefined;
          call?.state(text, values).open();
          const handle = Reflect.apply(base.createQueryHandle, this, arguments);
          if (call === undefined && Object(handle) === handle) statements.set(handle, [text, values]);
          return handle;
        },
    );
    // Bun 1.3 begins a transaction in the context of whoever freed the connection, or in none.
    if (isBunSince("1.4.0")) return;
    wrap(
      prototype,
      "connect",
      (base) =>
        function (this: unknown) {
          takeCallback(undefined, arguments);
          return Reflect.apply(base.connect, this, arguments);
        },
    );
  });
}

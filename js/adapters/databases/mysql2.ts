// `mysql2` 2 and 3. Its promise API is built on these callbacks.
//
// Its channels are not used. They carry the statement with its values filled in, and while anyone subscribes, mysql2 adds an
// "error" listener to each streamed query, which hides an error that the application does not handle.

import { DatabaseOperation } from "../../lifecycle/database.ts";
import { operationOf, setOperation } from "../../runtime/slot.ts";
import { watch } from "../../runtime/watch.ts";
import { type Method, wrap } from "../../runtime/wrap.ts";
import { type Context, storage } from "../../vocabulary/context.ts";
import { readProperty } from "../../vocabulary/thrown.ts";
import type { Switch } from "../switch.ts";
import { begin, type Call, guarded, keepOutside, outside, settling, takeCallback } from "./calls.ts";
import { asPool, giving, receiving, takeAsking, takeGiven } from "./pools.ts";

interface Config {
  host?: unknown;
  port?: unknown;
  socketPath?: unknown;
  database?: unknown;
}

interface Connection {
  config?: Config;
  stream?: { destroyed: boolean };
}

interface Pool {
  config?: { connectionConfig?: Config; connectionLimit?: number };
  _allConnections?: { length: number };
  _freeConnections?: { length: number };
}

interface Command {
  onResult?: unknown;
  statement?: { query?: unknown };
  parameters?: unknown;
}

/** What is kept on a command, whose events come from the socket. `call` is there if no callback will end it. */
interface Sent {
  context: Context | undefined;
  call: Call;
}

/** The operations that each connection owes an answer. A lost connection does not tell all of them. */
const owed = new WeakMap<Connection, DatabaseOperation[]>();
/** `query` and `execute` add their own commands. */
let isInQuery = false;

function describe(config: Config | undefined, query: unknown, values: unknown): DatabaseOperation {
  const call = new DatabaseOperation("mysql2", "mysql");
  call.locate(config?.socketPath ?? config?.host, config?.port, config?.database);
  if (typeof query === "string") return call.state(query, values).open();
  return call.state(readProperty(query, "sql"), [values, readProperty(query, "values")]).open();
}

function owe(connection: Connection, call: Call | null): void {
  if (!call) return;
  const calls = owed.get(connection) ?? [];
  if (calls.length === 0) owed.set(connection, calls);
  while (calls[0]?.isOpen === false) calls.shift();
  calls.push(call);
}

function failOwed(connection: Connection, error: unknown): void {
  for (const call of owed.get(connection)?.splice(0) ?? []) call.reject(error);
}

/** Returns whether the command has a callback, which now ends `call`. */
function takeOnResult(call: Call, command: unknown): boolean {
  const onResult = typeof command === "object" ? readProperty(command, "onResult") : undefined;
  return (
    typeof onResult === "function" && Reflect.set(command as object, "onResult", settling(call, onResult as Method))
  );
}

function tie(command: unknown, call: Call): void {
  if (typeof command !== "object" || command === null || operationOf(command) !== undefined) return;
  setOperation(command, { context: storage.getStore(), call } satisfies Sent);
}

export function patchMysqlConnection(connections: object, power: Switch): void {
  keepOutside(connections, "connect", "end");
  for (const name of ["query", "execute"]) {
    wrap(
      connections,
      name,
      (base) =>
        function (this: Connection, query: unknown, values: unknown) {
          const given = takeGiven();
          const call = given === undefined ? begin(power, () => describe(this.config, query, values)) : undefined;
          const hasCallback = takeCallback(call, arguments) || takeOnResult(call, query);
          owe(this, given ?? call);
          isInQuery = true;
          try {
            const command = guarded(call, base[name] as Method, this, arguments);
            tie(command, hasCallback ? undefined : call);
            return command;
          } finally {
            isInQuery = false;
          }
        },
    );
  }
  for (const name of ["addCommand", "_addCommandClosedState"]) {
    wrap(
      connections,
      name,
      (base) =>
        function (this: Connection, command: Command) {
          const isClosed = name !== "addCommand";
          if (!isInQuery) follow(this, command, power);
          else if (isClosed) isInQuery = false;
          if (isClosed && !command.onResult) owed.get(this)?.pop()?.reject(new Error("The connection is closed"));
          return Reflect.apply(base[name] as Method, this, arguments);
        },
    );
  }
  wrap(
    connections,
    "_notifyError",
    (base) =>
      function (this: Connection, error: unknown) {
        failOwed(this, error);
        return outside(base._notifyError, this, arguments);
      },
  );
  wrap(
    connections,
    "close",
    (base) =>
      function (this: Connection) {
        const check = (): boolean => {
          if (this.stream?.destroyed !== false) failOwed(this, new Error("The connection was closed"));
          return !owed.get(this)?.some((call) => call.isOpen);
        };
        watch({ check });
        return Reflect.apply(base.close, this, arguments);
      },
  );
}

/** A command other than those of `query` and `execute`: a prepared statement's run, or one such as `ping`. */
function follow(connection: Connection, command: Command, power: Switch): void {
  const text = command.statement?.query;
  const call =
    text === undefined ? undefined : begin(power, () => describe(connection.config, text, command.parameters));
  owe(connection, call);
  const hasCallback = takeOnResult(call, command);
  if (text !== undefined) tie(command, hasCallback ? undefined : call);
}

export function patchMysqlCommand(commands: object): void {
  wrap(
    commands,
    "emit",
    (base) =>
      function (this: object, event: unknown, error: unknown) {
        const sent = operationOf<Sent>(this);
        if (!sent) return Reflect.apply(base.emit, this, arguments);
        if (event === "error" || event === "end") sent.call?.settle(event === "error" && error);
        return storage.run(sent.context, Reflect.apply, base.emit, this, arguments);
      },
  );
}

export function patchMysqlPool(pools: object, power: Switch): void {
  // Whoever frees a connection hands it on, and the pool's events would run in that request's context.
  keepOutside(pools, "releaseConnection", "end");
  wrap(
    pools,
    "getConnection",
    (base) =>
      function (this: Pool, callback: unknown) {
        const asking = takeAsking();
        if (typeof callback === "function") {
          const waitsIn = asking === undefined && power.observesCalls && isExhausted(this) ? "mysql2" : undefined;
          arguments[0] =
            asking === undefined ? receiving(waitsIn, callback as Method) : giving(asking, callback as Method);
        }
        return outside(base.getConnection, this, arguments);
      },
  );
  for (const name of ["query", "execute"]) {
    wrap(
      pools,
      name,
      (base) =>
        function (this: Pool, query: unknown, values: unknown) {
          const call = begin(power, () => describe(this.config?.connectionConfig, query, values));
          const hasCallback = takeCallback(call, arguments);
          const command = asPool(call, () => guarded(call, base[name] as Method, this, arguments));
          // `execute` with no callback gives nothing to follow.
          if (command === undefined && !hasCallback) call?.succeed();
          tie(command, hasCallback ? undefined : call);
          return command;
        },
    );
  }
}

function isExhausted({ config, _allConnections: all, _freeConnections: free }: Pool): boolean {
  return free?.length === 0 && (all?.length as number) >= (config?.connectionLimit || Number.POSITIVE_INFINITY);
}

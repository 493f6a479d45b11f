// `pg` 7 and 8, with its pool, cursors and streams. It has no diagnostics channel.

import type { EventEmitter } from "node:events";
import { DatabaseOperation, startWait } from "../../lifecycle/database.ts";
import { attempt } from "../../runtime/fault.ts";
import { type Method, overlay, wrap } from "../../runtime/wrap.ts";
import { storage } from "../../vocabulary/context.ts";
import { readProperty } from "../../vocabulary/thrown.ts";
import type { Switch } from "../switch.ts";
import { begin, type Call, following, guarded, keepOutside, outside, settling, shadow, takeCallback } from "./calls.ts";
import { asPool, giving, receiving, takeAsking, takeGiven } from "./pools.ts";

interface Client {
  host?: unknown;
  port?: unknown;
  database?: unknown;
}

interface Pool extends EventEmitter {
  Client?: { prototype: object };
  options?: { max?: number; log?: unknown };
  ending?: boolean;
  idleCount: number;
  totalCount: number;
  waitingCount: number;
  /** Private. Without it, a query has no address until it has a connection. */
  _clients?: Client[];
}

/** What a client calls on a query that submits itself, such as a cursor. */
const HANDLERS = ["RowDescription", "DataRow", "PortalSuspended", "CommandComplete", "EmptyQuery", "CopyInResponse"]
  .concat("CopyData", "Error", "ReadyForQuery")
  .map((message) => `handle${message}`);

const patchedClients = new WeakSet<object>();
const ownQueries = new WeakSet<object>();

/** Whether it is a patched class of clients, or extends one. That of `pg-native` is neither. */
function isPatched(prototype: object | null | undefined): boolean {
  return prototype != null && (patchedClients.has(prototype) || isPatched(Object.getPrototypeOf(prototype)));
}

function describe(query: unknown, values: unknown): DatabaseOperation {
  const call = new DatabaseOperation("pg", "postgresql");
  if (typeof query === "string") return call.state(query, values);
  // A stream keeps its query in a cursor.
  const source = readProperty(query, "cursor") ?? query;
  return call.state(readProperty(source, "text"), Array.isArray(values) ? values : readProperty(source, "values"));
}

function locate(call: Call | null, client: Client | undefined): void {
  if (client !== undefined) call?.locate(client.host, client.port, client.database);
}

export function patchPgClient(clients: object, power: Switch): void {
  patchedClients.add(clients);
  keepOutside(clients, "connect", "end");
  wrap(
    clients,
    "query",
    (base) =>
      function (this: Client, query: unknown, values: unknown) {
        const given = takeGiven();
        const call = given === undefined ? begin(power, () => describe(query, values)) : undefined;
        locate(given ?? call, this);
        call?.open();
        const isObject = typeof query === "object" && query !== null;
        if (isObject && typeof readProperty(query, "submit") === "function") {
          takeCallback(call, arguments);
          attempt(() => followSubmitted(call, query));
          return guarded(call, base.query, this, arguments);
        }
        // The callback is the pool's own.
        if (given !== undefined) return Reflect.apply(base.query, this, arguments);
        const own = isObject ? readProperty(query, "callback") : undefined;
        if (takeCallback(call, arguments)) return guarded(call, base.query, this, arguments);
        if (typeof own !== "function") return following(call, guarded(call, base.query, this, arguments));
        arguments[0] = overlay(query as object, { callback: settling(call, own as Method) });
        return guarded(call, base.query, this, arguments);
      },
  );
  ownQueries.add(Reflect.get(clients, "query"));
}

/** Whether a query passes from the pool to us through no code of the application's. */
function isUnwatched(client: { query: object } | undefined): boolean {
  return ownQueries.has(client?.query as object);
}

/** Its events and callbacks all come from these handlers. It ends when the server is ready for the next query. */
function followSubmitted(call: Call, query: object): void {
  const context = storage.getStore();
  const restore = shadow(
    query,
    ["submit", ...HANDLERS],
    (handler, name) =>
      function (this: unknown, message: unknown) {
        if (name === "handleError" || name === "handleReadyForQuery") {
          restore();
          call?.settle(name === "handleError" && message);
        }
        return storage.run(context, Reflect.apply, handler, this, arguments);
      },
  );
}

export function patchPgPool(pools: object, power: Switch): void {
  const observes = (pool: Pool): boolean => power.observesCalls && isPatched(pool.Client?.prototype);
  keepOutside(pools, "end");
  // Whoever frees a connection hands it on, and the pool's events would run in that request's context.
  wrap(
    pools,
    "_pulseQueue",
    (base) =>
      function (this: Pool) {
        return onlyLends(this)
          ? Reflect.apply(base._pulseQueue, this, arguments)
          : outside(base._pulseQueue, this, arguments);
      },
  );
  wrap(
    pools,
    "connect",
    (base) =>
      function (this: Pool, callback: unknown) {
        const asking = takeAsking();
        if (asking !== undefined && typeof callback === "function") {
          arguments[0] = giving(asking, callback as Method, isUnwatched);
          return Reflect.apply(base.connect, this, arguments);
        }
        const hasNone = observes(this) && isExhausted(this);
        if (typeof callback === "function") {
          arguments[0] = receiving(hasNone ? "pg" : undefined, callback as Method);
          return outside(base.connect, this, arguments);
        }
        const endWait = hasNone ? startWait("pg") : undefined;
        const connecting = outside<Promise<unknown>>(base.connect, this, arguments);
        if (endWait === undefined) return connecting;
        return connecting.then(
          (client) => {
            endWait(undefined);
            return client;
          },
          (error) => {
            endWait(error);
            throw error;
          },
        );
      },
  );
  wrap(
    pools,
    "query",
    (base) =>
      function (this: Pool, query: unknown, values: unknown) {
        const call = observes(this) ? attempt(() => describe(query, values)) : undefined;
        const hasCallback = takeCallback(call, arguments);
        const result = asPool(call, () => guarded(call, base.query, this, arguments));
        // By now the pool has at least begun a connection.
        locate(call, this._clients?.[0]);
        call?.open();
        return hasCallback ? result : following(call, result);
      },
  );
}

/**
 * Whether the pool's next step can call nothing but a waiter, which enters its own context. Leaving the context for each query
 * would be a tenth of what we add to a service on Node.
 */
function onlyLends(pool: Pool): boolean {
  return pool.idleCount > 0 && pool.ending === false && !pool.options?.log && pool.listenerCount("acquire") === 0;
}

function isExhausted({ options, idleCount, totalCount, waitingCount }: Pool): boolean {
  return totalCount >= (options?.max as number) && idleCount <= waitingCount;
}

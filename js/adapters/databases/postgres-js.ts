// postgres.js 3 and 4. A query is a lazy promise, which calls `handle` when its result is first asked for.
//
// Version 3 has no channel, and that of version 4 gives no way to keep the context of a row's callback.

import { DatabaseOperation } from "../../lifecycle/database.ts";
import { attempt } from "../../runtime/fault.ts";
import { callingFiles } from "../../runtime/internals/call-sites.ts";
import { isKnownVersion } from "../../runtime/packages.ts";
import { reportChanged } from "../../runtime/probe.ts";
import { operationOf, setOperation } from "../../runtime/slot.ts";
import { type Method, wrap } from "../../runtime/wrap.ts";
import type { Switch } from "../switch.ts";
import { begin, keepContextIn, outside } from "./calls.ts";

interface Options {
  host?: string[];
  port?: number[];
  path?: unknown;
  database?: unknown;
}

interface Client {
  options?: Options;
  unsafe(text: string): Query;
}

interface Query {
  strings: string[];
  args: unknown[];
  executed: boolean;
  cancelled: unknown;
  handler: { options?: Options; name?: string };
  resolve: Method;
  reject: Method;
  /** Version 3, once it is sent: its text, and what stands for its connection. */
  string?: string;
  state?: object | null;
  /** Version 4. Reading `text` builds the query. */
  text?: string;
  built?: { text: string } | null;
  parts?: Query[];
}

/** Whether each copy's queries are patched. */
const copies = new WeakMap<object, boolean>();
/** Version 3: the client of a pool's handler, and of each connection that has served it. */
const clients = new WeakMap<object, Client>();
/** Version 3: each copy's client while it has only one, for a connection that is not yet known. */
const onlyClients = new WeakMap<object, Client | undefined>();
/** Version 3: the `resolve` that each query was last given. */
const ends = new WeakMap<Query, Method>();

/** Returns whether this copy needs no other way of being seen. */
export function patchPostgresClient(client: object, power: Switch): boolean {
  const sample = (client as Client).unsafe("");
  const queries = Object.getPrototypeOf(sample);
  if (!copies.has(queries)) {
    const verdicts = callingFiles().map((file) => isKnownVersion(file, "postgres"));
    copies.set(queries, verdicts.includes(false) || patchQueries(queries, sample, power));
  }
  clients.set(sample.handler, client as Client);
  onlyClients.set(queries, onlyClients.has(queries) ? undefined : (client as Client));
  return copies.get(queries) as boolean;
}

function patchQueries(queries: object, sample: Query, power: Switch): boolean {
  const isVersion3 = Object.hasOwn(sample, "resolve");
  const methods = ["handle", "resolve", "reject", ...(isVersion3 ? [] : ["run"])];
  if (sample.executed !== false || !methods.every((name) => typeof Reflect.get(sample, name) === "function")) {
    reportChanged("A query of postgres.js", "it is seen only through its channel, if it has one");
    return false;
  }
  wrap(
    queries,
    "handle",
    (base) =>
      function (this: Query) {
        if (!this.executed) {
          keepContextIn(this, "cursorFn", "forEachFn");
          // Version 3 asks for the server's types on each new connection, with the connection's own function as handler.
          const isOwn = this.handler.name === "execute";
          const call =
            isOwn || this.cancelled ? undefined : begin(power, () => new DatabaseOperation("postgres", "postgresql"));
          setOperation(this, call ?? null);
        }
        const call = operationOf<DatabaseOperation>(this);
        if (isVersion3 && call?.isOpen) attempt(() => followVersion3(this, call));
        // A query may open a connection. Version 4 does that in `run`.
        return isVersion3 ? outside(base.handle, this, arguments) : Reflect.apply(base.handle, this, arguments);
      },
  );
  if (!isVersion3) followVersion4(queries);
  return true;
}

function locate(call: DatabaseOperation, options: Options | undefined): void {
  const host = options?.host?.length === 1 ? options.host[0] : undefined;
  if (options !== undefined) call.locate(options.path || host, options.port?.[0], options.database);
}

/** Each step of a cursor replaces `resolve` and `reject`, and then calls `handle` again. */
function followVersion3(query: Query, call: DatabaseOperation): void {
  const { resolve, reject } = query;
  if (ends.get(query) === resolve) return;
  const learn = (): void => {
    const client = clients.get(query.handler) ?? (query.state ? clients.get(query.state) : undefined);
    if (client !== undefined && query.state) clients.set(query.state, client);
    locate(call, (client ?? onlyClients.get(Object.getPrototypeOf(query)))?.options);
    call.state(query.string ?? (call.text || sketch(query)), query.args);
  };
  query.resolve = (result) => {
    attempt(learn);
    call.succeed();
    return resolve(result);
  };
  query.reject = (error) => {
    attempt(learn);
    call.reject(error);
    return reject(error);
  };
  ends.set(query, query.resolve);
  if (call.roster.start.length > 0) learn();
  call.open();
}

/** Version 3 builds a query only once it has a connection. Until then, its helpers stand as `?`. */
function sketch({ strings, args }: Query, parameters = { count: 0 }): string {
  const piece = (value: unknown): string => {
    if (value instanceof Promise && "strings" in value) return sketch(value as unknown as Query, parameters);
    const kind = Object(value) === value ? Object.getPrototypeOf(value)?.constructor?.name : "";
    return kind === "Identifier"
      ? (value as { value: string }).value
      : kind === "Builder"
        ? "?"
        : `$${++parameters.count}`;
  };
  return strings.map((text, i) => (i === 0 ? text : piece(args[i - 1]) + text)).join("");
}

function followVersion4(queries: object): void {
  wrap(
    queries,
    "run",
    (base) =>
      function (this: Query) {
        const call = operationOf<DatabaseOperation>(this);
        if (call) {
          locate(call, this.handler.options);
          const parts = this.parts ?? (this.strings.length > 0 ? [this] : []);
          call
            .state(
              textOf(parts),
              parts.map(({ args }) => args),
            )
            .open();
        }
        return outside(base.run, this, arguments);
      },
  );
  for (const name of ["resolve", "reject"]) {
    wrap(
      queries,
      name,
      (base) =>
        function (this: Query, outcome: unknown) {
          const call = operationOf<DatabaseOperation>(this);
          // A file has been read by now.
          if (call?.text === "") call.state(this.built?.text, this.args);
          if (name === "resolve") call?.succeed();
          else call?.reject(outcome);
          return Reflect.apply(base[name] as Method, this, arguments);
        },
    );
  }
}

/** The library builds each query at this moment too, when its channel is on, and again meets any error in doing so. */
function textOf(parts: Query[]): string {
  try {
    return parts.map(({ text }) => text).join("\n;");
  } catch {
    return "";
  }
}

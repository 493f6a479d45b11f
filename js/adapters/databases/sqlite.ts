// What the two built-in SQLite modules share. Their calls are done when they return.

import { DatabaseOperation } from "../../lifecycle/database.ts";
import type { Method } from "../../runtime/wrap.ts";
import type { Switch } from "../switch.ts";
import { type Call, guarded, returning, shadow } from "./calls.ts";

/** What is known of a statement from when it was prepared. */
export interface Prepared {
  library: string;
  text: unknown;
  namespace: string;
}

/** Its queries are `bun-sql`'s. */
export const usedByBunSql = new WeakSet<object>();

/** The last part of a database's path. The options of a URL may hold a key. */
export function fileName(path: unknown): string {
  const text = path instanceof URL ? path.pathname : typeof path === "string" ? path : "";
  return text.replace(/\?.*/s, "").replace(/^.*[\\/]/s, "") || ":memory:";
}

function describe(power: Switch, { library, text, namespace }: Prepared, values?: unknown): Call {
  if (!power.observesCalls) return undefined;
  const call = new DatabaseOperation(library, "sqlite").state(text, values);
  call.namespace = namespace;
  return call;
}

export function run(power: Switch, prepared: Prepared, method: Method, self: unknown, args: IArguments): unknown {
  return returning(describe(power, prepared, args), method, self, args);
}

/** Preparing is an operation only if it fails, since the statement will then never run. */
export function prepare(power: Switch, prepared: Prepared, method: Method, self: unknown, args: IArguments): object {
  return guarded(describe(power, prepared), method, self, args);
}

/** The operation lasts from the first row that is asked for until the last, or until the loop is left. */
export function iterate(power: Switch, prepared: Prepared, method: Method, self: unknown, args: IArguments): object {
  const rows = guarded<object>(describe(power, prepared, args), method, self, args);
  if (!power.observesCalls) return rows;
  let call: Call;
  shadow(
    rows,
    ["next", "return", "throw"],
    (step, name) =>
      function (this: unknown) {
        if (name === "next") call ??= describe(power, prepared, args)?.open();
        else call?.succeed();
        const result = guarded<IteratorResult<unknown>>(call, step, this, arguments);
        if (result.done) call?.succeed();
        return result;
      },
  );
  return rows;
}

// `redis` 5 and 6, which is `@redis/client`. Its channels hide most keys and begin at 5.12, so they serve only in a bundle.

import { DatabaseOperation } from "../../lifecycle/database.ts";
import { type Method, wrap } from "../../runtime/wrap.ts";
import { inContext, storage } from "../../vocabulary/context.ts";
import type { Switch } from "../switch.ts";
import { begin, following, guarded, keepOutside } from "./calls.ts";
import { failForReplies, isSelect, type Sent, setBatch, setCommand } from "./redis-commands.ts";

interface Client {
  /** The client that this one is a view of, with other options for its commands. */
  _self?: Client;
  options?: { socket?: { host?: string; port?: number; path?: string }; database?: number };
}

/** The database of each client that has sent a SELECT. */
const selected = new WeakMap<Client, unknown>();

function describe(client: Client): DatabaseOperation {
  const { socket, database = 0 } = client.options ?? {};
  const index = selected.get(client._self ?? client) ?? database;
  return new DatabaseOperation("redis", "redis").locate(
    socket?.path ?? socket?.host ?? "localhost",
    socket?.port ?? 6379,
    index,
  );
}

export function patchRedisClient(clients: object, power: Switch): void {
  keepOutside(clients, "connect");
  wrap(
    clients,
    "sendCommand",
    (base) =>
      function (this: Client, args: unknown[]) {
        const call = begin(power, () =>
          Array.isArray(args) ? setCommand(describe(this), args[0], args, 1).open() : undefined,
        );
        const select = isSelect(call) ? () => selected.set(this._self ?? this, String(args[1])) : undefined;
        return following(call, guarded(call, base.sendCommand, this, arguments), select);
      },
  );
  for (const [name, batch] of [
    ["_executeMulti", "MULTI"],
    ["_executePipeline", "PIPELINE"],
  ] as const) {
    wrap(
      clients,
      name,
      (base) =>
        function (this: Client, commands: { args: unknown[] }[]) {
          const sent = (): Sent[] => commands.map(({ args }) => [args[0], args, 1]);
          const call = begin(power, () => setBatch(describe(this), batch, sent()).open());
          const result = guarded(call, base[name] as Method, this, arguments);
          return following(call, result, (replies) => failForReplies(call as DatabaseOperation, replies, 1));
        },
    );
  }
}

/** A pool runs a waiting task from the context of the task that freed a client. */
export function patchRedisPool(pools: object): void {
  wrap(
    pools,
    "execute",
    (base) =>
      function (this: unknown, task: unknown) {
        if (typeof task === "function") arguments[0] = inContext(storage.getStore(), task as Method);
        return Reflect.apply(base.execute, this, arguments);
      },
  );
}

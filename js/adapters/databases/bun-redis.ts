// `Bun.RedisClient` and `Bun.redis`. Each command is a method of its name, and `send` takes any.

import { DatabaseOperation } from "../../lifecycle/database.ts";
import { mayBeMade } from "../../runtime/internals/bun-properties.ts";
import type { Method } from "../../runtime/wrap.ts";
import type { Switch } from "../switch.ts";
import { begin, following, guarded, outside } from "./calls.ts";
import { isSelect, setCommand } from "./redis-commands.ts";

interface Server {
  address: string;
  port: number;
  database: string;
}

const UNKNOWN: Server = { address: "", port: 0, database: "" };
const servers = new WeakMap<object, Server>();

/** `url` is what the client was made with. Only these parts of it are kept. */
export function locateBunRedis(client: object, url: unknown): void {
  const given = typeof url === "string" || url instanceof URL ? String(url) : undefined;
  const text = given ?? process.env.REDIS_URL ?? process.env.VALKEY_URL ?? "redis://localhost";
  const parsed = URL.parse(text.includes("://") ? text : `redis://${text}`);
  if (parsed === null) servers.set(client, UNKNOWN);
  else if (parsed.protocol.includes("unix")) servers.set(client, { address: parsed.pathname, port: 0, database: "0" });
  else {
    const [address, database] = [
      parsed.hostname.replace(/^\[|\]$/g, ""),
      /^\/(\d+)$/.exec(parsed.pathname)?.[1] ?? "0",
    ];
    servers.set(client, { address, port: Number(parsed.port || 6379), database });
  }
}

function serverOf(client: object): Server {
  if (!servers.has(client)) {
    if (mayBeMade("redis") && client === Bun.redis) locateBunRedis(client, undefined);
    else servers.set(client, UNKNOWN);
  }
  return servers.get(client) as Server;
}

export function callBunRedis(power: Switch, name: string, method: Method, client: object, args: IArguments): unknown {
  if (name === "close" || !(client instanceof Bun.RedisClient)) return Reflect.apply(method, client, args);
  if (name === "connect") return outside(method, client, args);
  if (name === "duplicate") {
    return outside<Promise<object>>(method, client, args).then((copy) => {
      servers.set(copy, serverOf(client));
      return copy;
    });
  }
  const call = begin(power, () => describe(serverOf(client), name, args));
  const select = isSelect(call) ? () => servers.set(client, { ...serverOf(client), database: call.key }) : undefined;
  return following(call, guarded(call, method, client, args), select);
}

function describe({ address, port, database }: Server, name: string, args: IArguments): DatabaseOperation {
  const call = new DatabaseOperation("bun-redis", "redis").locate(address, port, database);
  if (name === "send") return setCommand(call, args[0], Array.isArray(args[1]) ? args[1] : []).open();
  const sent = [...args].flat().filter((each) => typeof each !== "function");
  return setCommand(call, name === "getBuffer" ? "get" : name, sent).open();
}

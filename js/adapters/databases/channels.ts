// The tracing channels of node-redis and postgres.js, for a copy that was not seen as it loaded.

import { DatabaseOperation } from "../../lifecycle/database.ts";
import { Subscription } from "../../runtime/channel.ts";
import type { Switch } from "../switch.ts";
import { begin, type Call } from "./calls.ts";
import { setBatch, setCommand } from "./redis-commands.ts";

interface Message {
  error?: unknown;
  database?: unknown;
  /** node-redis. `args` begins with the command, and has `?` for what it takes to be secret. */
  args?: unknown[];
  batchMode?: "MULTI" | "PIPELINE";
  batchSize?: number;
  serverAddress?: unknown;
  serverPort?: unknown;
  /** postgres.js. The server is known once the query is sent. */
  query?: unknown;
  host?: unknown;
  port?: unknown;
}

function redisCall({ serverAddress, serverPort, database }: Message): DatabaseOperation {
  return new DatabaseOperation("redis", "redis").locate(serverAddress, serverPort, database);
}

const DESCRIPTIONS = {
  "node-redis:command": (message: Message): Call =>
    message.batchMode ? undefined : setCommand(redisCall(message), message.args?.[0], message.args ?? [], 1),
  "node-redis:batch": (message: Message): Call =>
    Object.assign(setBatch(redisCall(message), message.batchMode ?? "PIPELINE", []), {
      batchSize: message.batchSize ?? 0,
    }),
  "postgres:query": ({ query, database }: Message): Call =>
    new DatabaseOperation("postgres", "postgresql").state(query).locate("", 0, database),
};

const calls = new WeakMap<Message, DatabaseOperation>();
const endings = new Map<string, Subscription<Message>[]>();

function end(message: Message): void {
  const call = calls.get(message);
  if (call?.system === "postgresql") call.state(message.query).locate(message.host, message.port, message.database);
  call?.settle(message.error);
}

/** `message` has been published on the channel's start. */
export function observeChannel(name: keyof typeof DESCRIPTIONS, message: Message, power: Switch): void {
  if (!endings.has(name)) {
    endings.set(
      name,
      ["asyncStart", "error"].map((event) => new Subscription(`tracing:${name}:${event}`, end)),
    );
    for (const ending of endings.get(name) ?? []) ending.switch(true);
  }
  const call = begin(power, () => DESCRIPTIONS[name](message));
  if (call !== undefined) calls.set(message, call.open());
}

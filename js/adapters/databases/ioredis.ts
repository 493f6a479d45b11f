// `ioredis` 5 and 6, standalone or in a cluster. Its callbacks hang on promises, and so keep their context.
//
// Its channels are not used: while anyone subscribes, it marks every command's promise as handled, which hides a rejection
// that the application does not handle.

import { DatabaseOperation } from "../../lifecycle/database.ts";
import { attempt } from "../../runtime/fault.ts";
import { findSymbol } from "../../runtime/internals/symbols.ts";
import { operationOf, setOperation } from "../../runtime/slot.ts";
import { type Method, wrap } from "../../runtime/wrap.ts";
import type { Switch } from "../switch.ts";
import { begin, type Call, guarded, keepOutside } from "./calls.ts";
import { failForReplies, type Sent, setBatch, setCommand } from "./redis-commands.ts";

interface Settles {
  resolve: Method;
  reject: Method;
}

interface Command extends Settles {
  name: string;
  args: unknown[];
}

interface Client {
  status?: string;
  isCluster?: boolean;
  condition?: { select?: number } | null;
  options: {
    host?: string;
    port?: number;
    path?: string;
    db?: number;
    sentinels?: unknown;
    enableAutoPipelining?: boolean;
  };
}

interface Pipeline extends Settles {
  redis: Client;
  _queue?: Command[];
  /** While a MULTI is open, `exec` only adds the EXEC. */
  _transactions?: number;
}

/** What ioredis itself sends on a new connection. */
const HANDSHAKE = /^(auth|client|hello|info|readonly|select)$/;

function locate(call: DatabaseOperation, { options, condition, isCluster }: Client): DatabaseOperation {
  const address = isCluster || options.sentinels ? undefined : options.path || options.host;
  return call.locate(address, options.port, condition?.select ?? options.db ?? 0);
}

function describe(client: Client): DatabaseOperation {
  return locate(new DatabaseOperation("ioredis", "redis"), client);
}

/** A command may be sent again, after a reconnection or to another node. It is one operation until it is answered. */
function follow(target: Settles, call: Call, isBatch: boolean): void {
  setOperation(target, call ?? null);
  if (call === undefined) return;
  const { resolve, reject } = target;
  target.resolve = (reply) => {
    // Each reply is [error, result], and that of an EXEC is a list of results.
    if (isBatch) failForReplies(call, reply, 4);
    call.succeed();
    return resolve.call(target, reply);
  };
  target.reject = (error) => {
    call.reject(error);
    return reject.call(target, error);
  };
  call.open();
}

function followCommand(client: Client, command: Command, power: Switch): void {
  const isOwn = client.status === "connect" && HANDSHAKE.test(command.name);
  follow(
    command,
    isOwn ? undefined : begin(power, () => setCommand(describe(client), command.name, command.args)),
    false,
  );
}

export function patchIoredis(clients: object, power: Switch): void {
  keepOutside(clients, "connect");
  wrap(
    clients,
    "sendCommand",
    (base) =>
      function (this: Client, command: Command) {
        if (typeof command?.resolve !== "function") return Reflect.apply(base.sendCommand, this, arguments);
        const known = operationOf<DatabaseOperation>(command);
        if (known === undefined) followCommand(this, command, power);
        // A cluster has now chosen its node.
        else if (known?.address === "") locate(known, this);
        return guarded(operationOf<DatabaseOperation>(command) ?? undefined, base.sendCommand, this, arguments);
      },
  );
}

/** With `enableAutoPipelining`, the commands of many requests share a pipeline that none of them asked for. */
function isAutomatic(pipeline: Pipeline): boolean {
  return pipeline.redis.options.enableAutoPipelining === true && findSymbol(pipeline, "callbacks") !== undefined;
}

export function patchIoredisPipeline(pipelines: object, power: Switch): void {
  wrap(
    pipelines,
    "sendCommand",
    (base) =>
      function (this: Pipeline, command: Command) {
        attempt(() => {
          if (operationOf(command) !== undefined) return;
          if (isAutomatic(this)) followCommand(this.redis, command, power);
          else setOperation(command, null);
        });
        return Reflect.apply(base.sendCommand, this, arguments);
      },
  );
  wrap(
    pipelines,
    "exec",
    (base) =>
      function (this: Pipeline) {
        if (this._transactions !== 0 || operationOf(this) !== undefined)
          return Reflect.apply(base.exec, this, arguments);
        const call = begin(power, () => (this._queue?.length && !isAutomatic(this) ? describeBatch(this) : undefined));
        follow(this, call, true);
        return guarded(call, base.exec, this, arguments);
      },
  );
}

function describeBatch({ redis, _queue: queue = [] }: Pipeline): DatabaseOperation {
  const isMulti = queue[0]?.name === "multi" && queue.findIndex(({ name }) => name === "exec") === queue.length - 1;
  const sent = (isMulti ? queue.slice(1, -1) : queue).map(({ name, args }): Sent => [name, args, 0]);
  return setBatch(describe(redis), isMulti ? "MULTI" : "PIPELINE", sent);
}

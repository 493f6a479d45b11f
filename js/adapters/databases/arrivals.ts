// How each database client is noticed. The adapters themselves are one part, which loads with the first client, so an
// application that has none pays only for this file.

import { builtin } from "../../runtime/builtin.ts";
import { Subscription } from "../../runtime/channel.ts";
import { attempt } from "../../runtime/fault.ts";
import { mayBeMade } from "../../runtime/internals/bun-properties.ts";
import { whenSeenLoading } from "../../runtime/internals/module-list.ts";
import { whenRequired } from "../../runtime/internals/required-files.ts";
import { whenGivenPostgresError } from "../../runtime/internals/sql-functions.ts";
import { isKnownVersion, type Package } from "../../runtime/packages.ts";
import { onRetirement } from "../../runtime/realm.ts";
import { later } from "../../runtime/timers.ts";
import { type Method, replaceClass } from "../../runtime/wrap.ts";
import type { Switch } from "../switch.ts";

type Drivers = typeof import("./part.ts");
type Named<Shape> = { [Name in keyof Drivers]: Drivers[Name] extends Shape ? Name : never }[keyof Drivers];
type Patch = (prototype: object, power: Switch) => void;
/** Makes a call that the application has made of the method `name`. */
export type Observer = (power: Switch, name: string, method: Method, self: never, args: IArguments) => unknown;

/** When a `Bun.sql` that loaded unnoticed is looked for. */
const BUN_SQL_REVIEW_MS = 1000;

let loaded: Drivers | false | undefined;

/** Nothing if the part cannot be read, which is logged once. */
function drivers(): Drivers | undefined {
  loaded ??= attempt((): Drivers => require("./part.ts")) ?? false;
  return loaded || undefined;
}

/** A file's name, the export that is its class, a method that the class must have, and the patch for its prototype. */
type ClassFile = [file: string, exported: string | undefined, method: string, patch: Named<Patch>];

function watchFiles(name: Package, power: Switch, files: ClassFile[], onKnown?: () => void): void {
  const patches = files.map(([file, exported, method, patch]) => {
    const check = (exports: unknown, requirer: string, resolve: () => string | undefined): boolean => {
      const found = exported === undefined ? exports : Object.getOwnPropertyDescriptor(exports, exported)?.value;
      const fits = typeof found === "function" && Object.hasOwn(found.prototype ?? {}, method);
      // Many packages have files of these names. A version whose classes have changed still gets its warning.
      if (!fits && !requirer.replaceAll("\\", "/").includes(`/node_modules/${name}/`)) return false;
      const isKnown = isKnownVersion(resolve(), name);
      if (isKnown !== undefined) onKnown?.();
      if (isKnown && fits) drivers()?.[patch](found.prototype, power);
      return fits;
    };
    return [file, check];
  });
  whenRequired(Object.fromEntries(patches));
}

/** Wraps each method, so that its first call loads the part. There are hundreds, so this does less than `wrap`. */
function observe(target: object, names: string[], power: Switch, observer: Named<Observer>): void {
  for (const name of names) {
    const method: unknown = Object.getOwnPropertyDescriptor(target, name)?.value;
    if (typeof method !== "function") continue;
    const { [method.name]: wrapper } = {
      [method.name](this: never): unknown {
        const part = drivers();
        return part
          ? part[observer](power, name, method as Method, this, arguments)
          : Reflect.apply(method, this, arguments);
      },
    };
    Reflect.set(target, name, Object.defineProperty(wrapper, "length", { value: method.length }));
    onRetirement(() => Reflect.get(target, name) === wrapper && Reflect.set(target, name, method));
  }
}

/** The documented way, for a library that was not seen as it loaded. */
function watchChannel(name: Parameters<Drivers["observeChannel"]>[0], power: Switch): Subscription<object> {
  const subscription = new Subscription<object>(`tracing:${name}:start`, (message) =>
    drivers()?.observeChannel(name, message, power),
  );
  subscription.switch(true);
  return subscription;
}

export function installPg(power: Switch): void {
  watchFiles("pg", power, [["client", undefined, "_pulseQueryQueue", "patchPgClient"]]);
  watchFiles("pg-pool", power, [["pg-pool", undefined, "_pulseQueue", "patchPgPool"]]);
}

export function installMysql2(power: Switch): void {
  watchFiles("mysql2", power, [
    ["connection", undefined, "addCommand", "patchMysqlConnection"],
    ["pool", undefined, "_removeConnection", "patchMysqlPool"],
    ["command", undefined, "stateName", "patchMysqlCommand"],
  ]);
}

export function installIoredis(power: Switch): void {
  watchFiles("ioredis", power, [
    ["Redis", "default", "sendCommand", "patchIoredis"],
    ["cluster", "default", "sendCommand", "patchIoredis"],
    ["Pipeline", "default", "fillResult", "patchIoredisPipeline"],
  ]);
}

export function installNodeRedis(power: Switch): void {
  const channels = [watchChannel("node-redis:command", power), watchChannel("node-redis:batch", power)];
  const files: ClassFile[] = [
    ["client", "default", "_executeMulti", "patchRedisClient"],
    ["pool", "RedisClientPool", "execute", "patchRedisPool"],
  ];
  watchFiles("@redis/client", power, files, () => {
    for (const channel of channels) channel.switch(false);
  });
}

/** It goes in as tracehook loads, since a client may be made before tracing starts. */
export function installPostgresJs(power: Switch): void {
  let channel: Subscription<object> | undefined;
  let isSeen = false;
  power.onChange = (isOn) => {
    if (isOn && !isSeen) channel ??= watchChannel("postgres:query", power);
    channel?.switch(isOn && !isSeen);
  };
  whenGivenPostgresError((client) => {
    if (!["unsafe", "typed", "largeObject"].every((name) => Object.hasOwn(client, name))) return;
    isSeen = drivers()?.patchPostgresClient(client, power) === true || isSeen;
    power.onChange?.(power.isOn);
  });
}

export function installBunSql(power: Switch): void {
  let isSeen = false;
  const patch = (SQL: object): void => {
    isSeen = true;
    drivers()?.patchBunSql(SQL, power);
  };
  const review = (): void => {
    if (!isSeen && mayBeMade("SQL", "sql", "postgres")) patch(Bun.SQL);
  };
  review();
  if (isSeen) return;
  if (!whenGivenPostgresError((owner) => !isSeen && Object.hasOwn(owner, "SQLError") && patch(owner))) patch(Bun.SQL);
  later(BUN_SQL_REVIEW_MS, review);
}

export function installBunSqlite(power: Switch): void {
  const { Database } = process.getBuiltinModule("bun:sqlite") as typeof import("bun:sqlite");
  observe(Database.prototype, ["run", "exec", "prepare", "query", "transaction"], power, "callBunSqlite");
}

export function installNodeSqlite(power: Switch): void {
  const install = (): void => {
    const { DatabaseSync, StatementSync } = builtin("sqlite");
    observe(DatabaseSync.prototype, ["exec", "prepare", "createTagStore"], power, "callNodeSqlite");
    observe(StatementSync.prototype, ["run", "get", "all", "iterate"], power, "callNodeStatement");
  };
  // Loading it would print a warning on Node 22.
  whenSeenLoading(["sqlite"], () => attempt(install));
}

export function installBunRedis(power: Switch): void {
  const { RedisClient } = Bun;
  observe(RedisClient.prototype, Object.keys(RedisClient.prototype), power, "callBunRedis");
  // A client does not tell its address.
  const { RedisClient: replacement }: Record<"RedisClient", Method> = {
    RedisClient: function (url: unknown): object {
      if (new.target === undefined) return Reflect.apply(RedisClient, undefined, arguments);
      const client = Reflect.construct(RedisClient, arguments, new.target === replacement ? RedisClient : new.target);
      attempt(() => drivers()?.locateBunRedis(client, url));
      return client;
    },
  };
  replaceClass(Bun, "RedisClient", replacement);
}

export function installBunS3(power: Switch): void {
  const methods = ["write", "delete", "unlink", "exists", "size", "stat", "list", "file"];
  for (const target of [Bun.S3Client, Bun.S3Client.prototype]) observe(target, methods, power, "callBunS3");
}

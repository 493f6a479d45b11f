// Every adapter, and when it goes in.
//
// Most work on prototypes and channels, which reach servers and imports that already exist. So they wait for the first
// consumer, and where that can be seen also for their module to be loaded.

import { attempt } from "../runtime/fault.ts";
import { whenLoaded } from "../runtime/internals/module-list.ts";
import { isBun, isBunSince } from "../runtime/version.ts";
import { InstrumentKind } from "../vocabulary/kind.ts";
import { Consumer, instrumentations, listening, logging, onListeningChange } from "../vocabulary/listening.ts";
import * as databases from "./databases/arrivals.ts";
import * as frameworks from "./frameworks/arrivals.ts";
import { installFastify } from "./frameworks/fastify.ts";
import { readExpress, readNext } from "./frameworks/marks.ts";
import { installGrpcQueues } from "./libraries/grpc.ts";
import { installUndiciQueues } from "./libraries/undici-queues.ts";
import { installHttpClient } from "./node/http-client.ts";
import { installHttpServer, installHttpsServer } from "./node/http-server.ts";
import { countChunks, installUndici } from "./node/undici.ts";
import { Switch } from "./switch.ts";

interface Row {
  /** Any of these in `disabledInstrumentations` switches it off. The official name comes first, where there is one. */
  names: string[];
  /** The kind of operation that it reports, or else a test of whether it is wanted. */
  kind: InstrumentKind | (() => boolean);
  /** Called once. A throw is logged, and leaves the adapter out. */
  install(power: Switch): void;
  /** False where this runtime has no use for it. */
  applies?: boolean;
  /** It goes in as tracehook loads, because applications keep the function or hand it their handlers at once. */
  isEager?: boolean;
  /** The built-in modules, one of which must have been loaded. */
  modules?: string[];
  /** The consumers that need it, if not all. */
  consumers?: number;
  /** It goes in even if it is disabled, since it also keeps one request's context from another's callbacks. */
  keepsContext?: boolean;
}

const { HTTP, Fetch, SQL, Redis, S3 } = InstrumentKind;
/** Each of these can be used without the others being loaded. */
const HTTP_MODULES = ["http", "https", "http2"];
const HAS_NODE_SQLITE = !isBun || isBunSince("1.4.0");
const WITH_CONTEXT = Consumer.Tracer | Consumer.Forwarding;
const OBSERVERS = Consumer.Tracer | Consumer.Instruments;

// Parts: the build puts each in a file of its own, which is read when one of its rows goes in.
const bun = (): typeof import("./bun/part.ts") => require("./bun/part.ts");
const http2 = (): typeof import("./node/http2-part.ts") => require("./node/http2-part.ts");
const loggers = (): typeof import("./loggers/part.ts") => require("./loggers/part.ts");

const isCaptured = (logger: string) => (): boolean => logging.captured.includes(logger);
const isRead = (logger: string) => (): boolean => logging.correlates || logging.captured.includes(logger);

const TABLE: Row[] = [
  { names: ["bun-serve"], kind: HTTP, install: (power) => bun().installBunServe(power), applies: isBun, isEager: true },
  {
    names: ["bun-serve"],
    kind: HTTP,
    install: () => bun().keepContextForLazyBodies(),
    applies: isBun,
    consumers: WITH_CONTEXT,
  },
  { names: ["undici"], kind: Fetch, install: (power) => bun().installBunFetch(power), applies: isBun, isEager: true },
  {
    names: ["undici", "bun-fetch"],
    kind: Fetch,
    install: (power) => bun().installDirectFetch(power),
    applies: isBunSince("1.5.0"),
  },
  { names: ["undici"], kind: Fetch, install: installUndici, applies: !isBun },
  { names: ["undici"], kind: Fetch, install: countChunks, applies: !isBun, consumers: Consumer.Instruments },
  { names: ["undici"], kind: Fetch, install: installUndiciQueues },
  { names: ["http"], kind: HTTP, install: installHttpServer, modules: HTTP_MODULES },
  // On Bun 1.3, the secure server's class is the plain one's.
  {
    names: ["http"],
    kind: HTTP,
    install: installHttpsServer,
    modules: ["https"],
    applies: !isBun || isBunSince("1.4.0"),
  },
  { names: ["http"], kind: Fetch, install: installHttpClient, modules: HTTP_MODULES },
  { names: ["http2"], kind: HTTP, install: (power) => http2().installHttp2Server(power), modules: ["http2"] },
  { names: ["http2"], kind: Fetch, install: (power) => http2().installHttp2Client(power), modules: ["http2"] },
  { names: ["http2"], kind: Fetch, install: installGrpcQueues },
  { names: ["express"], kind: HTTP, install: frameworks.installExpress, consumers: OBSERVERS },
  { names: ["express"], kind: HTTP, install: readExpress },
  { names: ["fastify"], kind: HTTP, install: installFastify },
  { names: ["koa"], kind: HTTP, install: frameworks.installKoa, consumers: OBSERVERS },
  { names: ["hono"], kind: HTTP, install: frameworks.installHono, consumers: OBSERVERS },
  { names: ["elysia"], kind: HTTP, install: frameworks.installElysia, consumers: OBSERVERS },
  { names: ["nestjs-core"], kind: HTTP, install: frameworks.installNest, consumers: OBSERVERS },
  { names: ["next"], kind: HTTP, install: frameworks.installNext, consumers: OBSERVERS },
  { names: ["next"], kind: HTTP, install: readNext },
  { names: ["pg"], kind: SQL, install: databases.installPg, keepsContext: true },
  { names: ["postgres"], kind: SQL, install: databases.installPostgresJs, isEager: true },
  { names: ["mysql2"], kind: SQL, install: databases.installMysql2, keepsContext: true },
  { names: ["ioredis"], kind: Redis, install: databases.installIoredis, keepsContext: true },
  { names: ["redis"], kind: Redis, install: databases.installNodeRedis, keepsContext: true },
  {
    names: ["node-sqlite"],
    kind: SQL,
    install: databases.installNodeSqlite,
    applies: HAS_NODE_SQLITE,
    consumers: OBSERVERS,
  },
  { names: ["bun-sql"], kind: SQL, install: databases.installBunSql, applies: isBun, keepsContext: true },
  {
    names: ["bun-sqlite"],
    kind: SQL,
    install: databases.installBunSqlite,
    applies: isBun,
    consumers: OBSERVERS,
  },
  { names: ["bun-redis"], kind: Redis, install: databases.installBunRedis, applies: isBun, consumers: OBSERVERS },
  { names: ["bun-s3"], kind: S3, install: databases.installBunS3, applies: isBun },
  { names: ["console"], kind: isCaptured("console"), install: (power) => loggers().installConsole(power) },
  { names: ["pino"], kind: isRead("pino"), install: (power) => loggers().installPino(power) },
  { names: ["winston"], kind: isRead("winston"), install: (power) => loggers().installWinston(power) },
];

/** The runtime's metrics can be switched off by name too. */
const RUNTIME = "runtime-node";

export function installAdapters(): void {
  instrumentations.known = [...new Set(TABLE.flatMap((row) => row.names)), RUNTIME];
  for (const row of TABLE) if (row.applies !== false) connect(row);
}

function connect({ names, kind, install, isEager, modules, keepsContext, consumers = ~0 }: Row): void {
  const power = new Switch();
  const putIn = (): void => void attempt(() => install(power));
  let isIn = isEager === true;
  if (isIn) putIn();
  onListeningChange(() => {
    const isWanted = typeof kind === "function" ? kind() : ((listening[kind] as number) & consumers) !== 0;
    const isOn = isWanted && !names.some((name) => instrumentations.disabled.includes(name));
    if (isOn !== power.isOn) {
      power.isOn = isOn;
      attempt(() => power.onChange?.(isOn));
    }
    if (isIn || !(keepsContext ? isWanted : isOn)) return;
    isIn = true;
    if (modules === undefined) putIn();
    else whenLoaded(modules, putIn);
  });
}

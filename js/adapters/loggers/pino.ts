// pino. Each line is taken as pino has serialised it, after its level, serialisers and redaction, and Rust reads that JSON.

import { correlation, reportWritten, thisMoment } from "../../lifecycle/logs.ts";
import { Subscription } from "../../runtime/channel.ts";
import { attempt, reportFault } from "../../runtime/fault.ts";
import { whenRequired } from "../../runtime/internals/required-files.ts";
import { isKnownVersion } from "../../runtime/packages.ts";
import { reportChanged } from "../../runtime/probe.ts";
import { type Method, wrap } from "../../runtime/wrap.ts";
import { logging } from "../../vocabulary/listening.ts";
import type { Moment } from "../../vocabulary/written.ts";
import type { Switch } from "../switch.ts";
import { dataOf } from "./inert.ts";

interface Logger {
  [key: symbol]: unknown;
  levels?: { labels?: Record<number, string> };
}

type Hook = ((line: string) => unknown) & { original?: Hook };

const LOSS = "its lines are not captured, and gain no ids";
const HOOKS = Symbol.for("pino.hooks");

const patched = new WeakSet<object>();

/** Each copy of pino has symbols of its own, which it exports under these names. */
function findPinoSymbol(value: object, name: string): [owner: object, key: symbol] | undefined {
  for (let owner = value; owner !== null; owner = Object.getPrototypeOf(owner)) {
    const key = Object.getOwnPropertySymbols(owner).find((each) => each.description === `pino.${name}`);
    if (key !== undefined) return [owner, key];
  }
  return undefined;
}

export function installPino(power: Switch): void {
  // In a bundle, only pino's channel shows it. By then its first line is made, so that one gains no ids.
  const channel = new Subscription<{ instance: Logger; arguments: IArguments; result?: unknown }>(
    "tracing:pino_asJson:end",
    ({ instance, arguments: [, , level], result }) => {
      channel.switch(false);
      const report = patch(instance, power);
      if (power.isOn && hookOf(instance) === undefined) report?.(instance, level, result, thisMoment());
    },
  );
  channel.switch(true);
  whenRequired({
    proto(exports, _, resolve) {
      const isKnown = typeof exports === "function" ? isKnownVersion(resolve(), "pino", `So ${LOSS}.`) : undefined;
      if (isKnown !== undefined) channel.switch(false);
      if (isKnown) patch((exports as () => object)(), power);
    },
  });
}

/** `hooks.streamWrite` has the last word on a line, and is often there to redact it. */
function hookOf(logger: Logger): Hook | undefined {
  const hook = (logger[HOOKS] as { streamWrite?: Hook } | undefined)?.streamWrite;
  return typeof hook === "function" ? hook : undefined;
}

type Report = (logger: Logger, level: number, line: unknown, moment: Moment) => void;

function patch(sample: object, power: Switch): Report | undefined {
  const [[prototype, AS_JSON] = [], [writer, WRITE] = []] = [
    findPinoSymbol(sample, "asJson"),
    findPinoSymbol(sample, "write"),
  ];
  if (!prototype || !AS_JSON || !writer || !WRITE) return void reportChanged("pino", LOSS);
  if (patched.has(writer)) return undefined;
  patched.add(writer);
  const report = reporter();
  // A logger may have a wrapper of its own for this. The one that all share is beside `write`.
  wrap(writer, AS_JSON, (base) => {
    const asJson = base[AS_JSON] as Method;
    return function (this: Logger, _fields: unknown, _message: unknown, level: number) {
      let line = Reflect.apply(asJson, this, arguments);
      if (!power.isOn || typeof line !== "string") return line;
      try {
        const moment = thisMoment();
        if (hookOf(this) === undefined) report(this, level, line, moment);
        if (logging.correlates) line = withIds(line, moment);
      } catch (error) {
        reportFault(error);
      }
      return line;
    };
  });
  watchHooks(writer, WRITE, power, report);
  return report;
}

function reporter(): Report {
  let keys: (symbol | undefined)[] | undefined;
  return (logger, level, text, moment) => {
    if (!logging.captured.includes("pino") || typeof text !== "string") return;
    keys ??= ["messageKey", "errorKey", "stream"].map((name) => findPinoSymbol(logger, name)?.[1]);
    // No stream of a multistream takes a line below this level.
    if (keys[2] && level < Number(dataOf(logger[keys[2]], "minLevel"))) return;
    const [messageKey = "msg", errorKey = "err"] = keys.slice(0, 2).map((key) => key && String(logger[key]));
    reportWritten({
      logger: "pino",
      moment,
      level: String(logger.levels?.labels?.[level] ?? ""),
      // pino's six levels are ten apart from 10, and the conventions' four apart from 1.
      severity: Math.max(1, Math.min(24, Math.floor((level - 10) * 0.4) + 1)),
      message: undefined,
      fields: undefined,
      line: { text, messageKey, errorKey },
    });
  };
}

function withIds(line: string, { span }: Moment): string {
  const end = line.lastIndexOf("}");
  if (span === undefined || end < 0 || /[{,]"(trace_id|span_id|trace_flags)":/.test(line)) return line;
  return `${line.slice(0, end)}${line[end - 1] === "{" ? "" : ","}${JSON.stringify(correlation(span)).slice(1, -1)}${line.slice(end)}`;
}

/** Only a logger with that hook passes through a wrapper, since a mixin may count the frames to its caller. */
function watchHooks(prototype: object, WRITE: symbol, power: Switch, report: Report): void {
  const write = Reflect.get(prototype, WRITE) as Method;
  function watched(this: Logger, _fields: unknown, _message: unknown, level: number): unknown {
    const [hooks, found] = [this[HOOKS] as object, hookOf(this) as Hook];
    const original = found.original ?? found;
    const watcher = (line: string): unknown => {
      const written = original(line);
      attempt(() => report(this, level, written, thisMoment()));
      return written;
    };
    Reflect.set(hooks, "streamWrite", Object.assign(watcher, { original }));
    try {
      return Reflect.apply(write, this, arguments);
    } finally {
      Reflect.set(hooks, "streamWrite", found);
    }
  }
  Object.defineProperty(prototype, WRITE, {
    get(this: Logger): Method {
      return power.isOn && hookOf(this) !== undefined ? watched : write;
    },
    set(this: object, value: unknown): void {
      Object.defineProperty(this, WRITE, { value, configurable: true, enumerable: true, writable: true });
    },
  });
}

// winston. A record is taken where the first transport writes it, after every level and format, and with the span that was
// active when it was logged: streams lie in between, and they may hold it for a while.

import { correlation, reportWritten, thisMoment } from "../../lifecycle/logs.ts";
import { builtin } from "../../runtime/builtin.ts";
import { attempt } from "../../runtime/fault.ts";
import { whenRequired } from "../../runtime/internals/required-files.ts";
import { isKnownVersion } from "../../runtime/packages.ts";
import { type Method, wrap } from "../../runtime/wrap.ts";
import { logging } from "../../vocabulary/listening.ts";
import type { Moment } from "../../vocabulary/written.ts";
import type { Switch } from "../switch.ts";
import { borrowers } from "./console.ts";
import { dataOf, failureOf } from "./inert.ts";

interface Note {
  moment: Moment;
  isWritten: boolean;
}

const LOSS = "So its lines are not captured, and gain no ids.";
const [LEVEL, LINE] = [Symbol.for("level"), Symbol.for("message")];
const ID_KEYS = ["trace_id", "span_id", "trace_flags"];

/** By the object that was logged, and by what the logger's format made of it. */
const notes = new WeakMap<object, Note>();
const seen = new WeakSet<object>();
const wrappers = new WeakSet<Method>();
/** That of the record that a logger is formatting, and of the one that a transport is. */
const at: { logger?: Note | undefined; transport?: Note | undefined } = {};

export function installWinston(power: Switch): void {
  whenRequired({
    logger(exports, _, resolve) {
      const { prototype } = exports as { prototype?: object };
      if (typeof exports !== "function" || !Object.hasOwn(prototype ?? {}, "_addDefaultMeta")) return false;
      return isKnownVersion(resolve(), "winston", LOSS) === false || patchLogger(prototype as object, power);
    },
  });
}

/** Wraps a method where it is defined, once. `before` must not throw. With `stage`, the note that it returns holds meanwhile. */
function observe(
  owner: object,
  name: string,
  before: (self: never, first: object) => Note | undefined,
  stage?: keyof typeof at,
): void {
  wrap(owner, name, (base) => {
    function wrapper(this: never, first: object): unknown {
      const note = attempt(() => before(this, first));
      if (stage === undefined) return Reflect.apply(base[name] as Method, this, arguments);
      const outer = at[stage];
      at[stage] = note;
      try {
        return Reflect.apply(base[name] as Method, this, arguments);
      } finally {
        at[stage] = outer;
      }
    }
    wrappers.add(wrapper);
    return wrapper;
  });
}

function patchLogger(prototype: object, power: Switch): void {
  observe(prototype, "write", (_, info) => {
    if (power.isOn && isPlainEnough(info)) notes.set(info, { moment: thisMoment(), isWritten: false });
    return undefined;
  });
  observe(prototype, "push", (logger: { transports: object[] }, formatted) => {
    if (at.logger === undefined || !isPlainEnough(formatted) || !logging.captured.includes("winston")) return;
    notes.set(formatted, at.logger);
    for (const transport of logger.transports) if (!seen.has(transport)) patchTransport(transport);
  });
  lendIds(prototype);
  observe(prototype, "_transform", (_, info) => notes.get(info), "logger");
}

function isPlainEnough(info: unknown): boolean {
  return Object(info) === info && !builtin("util").types.isProxy(info);
}

/** What is logged may be the application's own object. It has the ids only while it is formatted, and the transports get a copy. */
function lendIds(prototype: object): void {
  let borrower: object | undefined;
  wrap(prototype, "_transform", (base) => {
    return function (this: unknown, info: object) {
      const span = logging.correlates ? at.logger?.moment.span : undefined;
      if (span === undefined || !Object.isExtensible(info) || ID_KEYS.some((key) => key in info))
        return Reflect.apply(base._transform, this, arguments);
      const outer = borrower;
      borrower = Object.assign(info, correlation(span));
      try {
        return Reflect.apply(base._transform, this, arguments);
      } finally {
        borrower = outer;
        for (const key of ID_KEYS) Reflect.deleteProperty(info, key);
      }
    };
  });
  wrap(prototype, "push", (base) => {
    return function (this: unknown, info: unknown, ...rest: unknown[]) {
      return base.push.call(this, borrower !== undefined && info === borrower ? copyOf(borrower) : info, ...rest);
    };
  });
}

/** Its getters, such as an error's `stack`, still read the original. */
function copyOf(info: object): object {
  const copy = Object.create(Object.getPrototypeOf(info));
  for (const key of Reflect.ownKeys(info)) {
    const property = Object.getOwnPropertyDescriptor(info, key) as PropertyDescriptor;
    Object.defineProperty(copy, key, property.get ? { ...property, get: property.get.bind(info) } : property);
  }
  return copy;
}

function patchTransport(transport: object): void {
  seen.add(transport);
  const once = (name: string, patch: (owner: object) => void): void => {
    let owner = transport;
    while (owner !== null && !Object.hasOwn(owner, name)) owner = Object.getPrototypeOf(owner);
    if (owner !== null && !wrappers.has(dataOf(owner, name) as Method)) patch(owner);
  };
  once("_write", (owner) => observe(owner, "_write", (_, info) => notes.get(info), "transport"));
  // Records that have queued up come together, and each is asked about just before it is written.
  once("_writev", (owner) => observe(owner, "_writev", () => undefined, "transport"));
  once("_accept", (owner) =>
    observe(owner, "_accept", (_, write) => {
      at.transport = notes.get(dataOf(write, "chunk") as object);
      return undefined;
    }),
  );
  once("log", (owner) =>
    wrap(owner, "log", (base) => {
      function log(this: unknown, info: object): unknown {
        const note = at.transport;
        if (note === undefined) return Reflect.apply(base.log, this, arguments);
        if (!note.isWritten) attempt(() => report(note, info));
        borrowers.depth++;
        try {
          return Reflect.apply(base.log, this, arguments);
        } finally {
          borrowers.depth--;
        }
      }
      wrappers.add(log);
      return log;
    }),
  );
}

function isScalar(value: unknown): boolean {
  return typeof value === "string" || typeof value === "number" || typeof value === "boolean";
}

function report(note: Note, info: object): void {
  note.isWritten = true;
  if (!isPlainEnough(info)) return;
  const [text, message] = [dataOf(info, LINE), dataOf(info, "message")];
  const fields: Record<string, unknown> = { stack: failureOf(info)?.stack };
  for (const key of Object.keys(info)) {
    const value = dataOf(info, key);
    if (key !== "message" && key !== "level" && isScalar(value)) fields[key] = value;
  }
  reportWritten({
    logger: "winston",
    moment: note.moment,
    level: String(dataOf(info, LEVEL)),
    severity: 0,
    message: isScalar(message) ? message : undefined,
    fields,
    // With no format that makes a line, the transport is given the fields themselves.
    line: typeof text === "string" ? { text, messageKey: "message", errorKey: "stack" } : undefined,
  });
}

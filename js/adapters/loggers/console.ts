// The console. Its diagnostics channels leave its functions as they are. Where there are none, those are wrapped.

import { reportWritten, thisMoment } from "../../lifecycle/logs.ts";
import { builtin } from "../../runtime/builtin.ts";
import { Subscription } from "../../runtime/channel.ts";
import { attempt } from "../../runtime/fault.ts";
import { application, host } from "../../runtime/realm.ts";
import { isBun, isBunSince } from "../../runtime/version.ts";
import { wrap } from "../../runtime/wrap.ts";
import type { Switch } from "../switch.ts";
import { Copier, failureOf } from "./inert.ts";

const LEVELS = ["debug", "log", "info", "warn", "error"] as const;

/** Above zero while another logger, whose own adapter reports the line, may be writing through the console. */
export const borrowers = { depth: 0 };

export function installConsole(power: Switch): void {
  const usesChannels = host === globalThis && hasChannels();
  const switches = LEVELS.flatMap((level) => {
    const observe = (args: unknown[]): void => {
      if (power.isOn && borrowers.depth === 0) report(level, args);
    };
    if (usesChannels) return new Subscription(`console.${level}`, observe);
    wrap(application.global.console, level, (base) => {
      return function (this: unknown, ...args: unknown[]) {
        const result = Reflect.apply(base[level], this, args);
        attempt(() => observe(args));
        return result;
      };
    });
    return [];
  });
  power.onChange = (isOn) => {
    for (const subscription of switches) subscription.switch(isOn);
  };
  power.onChange(power.isOn);
}

/** Only Bun's global console publishes, and trying that would print. */
function hasChannels(): boolean {
  if (isBun) return isBunSince("1.5.0");
  let isHeard = false;
  const trial = new Subscription("console.debug", () => {
    isHeard = true;
  });
  if (trial.hasOthers) return true;
  trial.switch(true);
  const stdout = { write() {} };
  attempt(() => Reflect.construct(console.Console, [{ stdout, ignoreErrors: false, colorMode: false }]).debug());
  trial.switch(false);
  return isHeard;
}

/** A format prints an object as less than it holds, and each runtime in its own way. */
function formatted(value: unknown, format: string | undefined): unknown {
  const copier = new Copier(format === "%j" ? "json" : "inspection");
  const isShown = format === undefined || /%[joO]/.test(format) || (format === "%s" && failureOf(value));
  return isShown || Object(value) !== value ? copier.copy(value) : copier.name(value as object);
}

function report(level: string, args: unknown[]): void {
  const [first] = args;
  let fields: Record<string, unknown> | undefined;
  let message = first;
  if (args.length !== 1 || typeof first !== "string") {
    const formats = (typeof first === "string" && first.replaceAll("%%", "").match(/%[sjdifcoO]/g)) || [];
    const copies = args.map((each, index) => formatted(each, formats[index - 1]));
    message = builtin("util").formatWithOptions({ breakLength: Number.POSITIVE_INFINITY, compact: true }, ...copies);
    for (const each of args.slice(typeof first === "string" ? 1 + formats.length : 0)) {
      const copy = new Copier("attributes").copy(each);
      if (typeof copy === "object" && copy !== null && !Array.isArray(copy)) fields = { ...fields, ...copy };
    }
    const failure = args
      .filter((_, index) => !/%[jdifc]/.test(formats[index - 1] ?? ""))
      .map(failureOf)
      .find(Boolean);
    if (failure !== undefined) {
      const { type, message, stack } = failure;
      fields = {
        "exception.type": type,
        "exception.message": message || undefined,
        "exception.stacktrace": stack || undefined,
        ...fields,
      };
    }
  }
  reportWritten({ logger: "console", moment: thisMoment(), level, severity: 0, message, fields, line: undefined });
}

// The console. Its diagnostics channels leave its functions as they are. Where there are none, those are wrapped.

import { reportWritten, thisMoment } from "../../lifecycle/logs.ts";
import { attempt } from "../../runtime/addon.ts";
import { Subscription } from "../../runtime/channel.ts";
import { application, builtin, host } from "../../runtime/realm.ts";
import { isBun, isBunSince } from "../../runtime/version.ts";
import { wrap } from "../../runtime/wrap.ts";
import type { Switch } from "../switch.ts";
import { Copier, failureOf, speaksForItself } from "./inert.ts";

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

function report(level: string, args: unknown[]): void {
  const [first] = args;
  let fields: Record<string, unknown> | undefined;
  let message = first;
  if (args.length !== 1 || typeof first !== "string") {
    const [printer, copier] = [new Copier(true), new Copier(false)];
    // A format may print an object as less than it holds.
    const hasFormat = typeof first === "string" && /%[sjdifc]/.test(first);
    const copies = args.map((each) =>
      hasFormat && speaksForItself(each) ? printer.name(each as object) : printer.copy(each),
    );
    message = builtin("util").formatWithOptions({ breakLength: Number.POSITIVE_INFINITY, compact: true }, ...copies);
    const unformatted =
      typeof first === "string"
        ? args.slice(1 + (first.replaceAll("%%", "").match(/%[sjdifcoO]/g)?.length ?? 0))
        : args;
    for (const copy of unformatted.map((each) => copier.copy(each))) {
      if (typeof copy === "object" && copy !== null && !Array.isArray(copy)) fields = { ...fields, ...copy };
    }
    const failure = args.map(failureOf).find(Boolean);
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

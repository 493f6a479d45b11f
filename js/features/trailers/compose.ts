// From the upstream's trailers to the client's, by way of the application's callbacks. None of them can fail a response.

import type { TrailerFields } from "../../../index.js";
import { native } from "../../runtime/addon.ts";
import { invalid } from "../../runtime/invalid.ts";
import { type Entry, screen } from "./fields.ts";
import { isRecord, type Settings } from "./options.ts";

/** What the callbacks are given: Node's request and response, or a framework's. */
export interface Exchange {
  request: unknown;
  reply: unknown;
}

const LATE = Symbol("late");

/** One timeout for all the callbacks of a response. Its timer starts only if one of them returns a promise. */
class Deadline {
  private readonly milliseconds: number;
  private timer: NodeJS.Timeout | undefined = undefined;
  private passed: Promise<typeof LATE> | undefined = undefined;

  constructor(milliseconds: number) {
    this.milliseconds = milliseconds;
  }

  /** The callback's result, or undefined if it throws or is late. */
  async call(origin: string, callback: () => unknown): Promise<unknown> {
    try {
      const result = callback();
      if (typeof (result as Promise<unknown> | undefined)?.then !== "function") return result;
      this.passed ??= new Promise((resolve) => {
        this.timer = setTimeout(resolve, this.milliseconds, LATE);
      });
      const value = await Promise.race([result, this.passed]);
      if (value !== LATE) return value;
      native.warn(`Gave up on ${origin}: it did not finish within trailersTimeout, ${this.milliseconds} ms`);
    } catch (error) {
      native.reportHookError(origin, error);
    }
    return undefined;
  }

  clear(): void {
    clearTimeout(this.timer);
  }
}

/** `settings.addTrailers` is read after `onTrailers`, which may add to it. */
export async function compose(received: Entry[], settings: Settings, exchange: Exchange): Promise<TrailerFields> {
  const deadline = new Deadline(settings.trailersTimeout);
  const passed = await passOn(received, settings, exchange, deadline);
  const additions = await Promise.all(
    Object.entries(settings.addTrailers).map(async ([name, value]): Promise<Entry> => {
      const origin = `addTrailers[${JSON.stringify(name)}]`;
      return [name, typeof value === "function" ? await deadline.call(origin, () => value(exchange.reply)) : value];
    }),
  );
  deadline.clear();
  const named = [...passed, ...additions].filter(([, value]) => value !== undefined);
  const merged = new Map(named.map(([name, value]) => [name.toLowerCase(), value]));
  const { stripForbiddenTrailers: stripsForbidden, maxTrailerSize: maxSize } = settings;
  return screen([...merged], { stripsForbidden, isOutgoing: true, maxSize });
}

async function passOn(received: Entry[], settings: Settings, exchange: Exchange, deadline: Deadline): Promise<Entry[]> {
  const { rewriteTrailers, onTrailers } = settings;
  const policy = { stripsForbidden: settings.stripForbiddenTrailers };
  let fields = screen(received, policy);
  if (Object.keys(fields).length === 0) return [];
  if (rewriteTrailers !== undefined) {
    // A rewrite that fails may have been there to hide something, so the originals do not stand in for its result.
    const rewritten = await deadline.call("rewriteTrailers", async () => {
      const result = await rewriteTrailers(fields, exchange.request);
      if (!isRecord(result)) throw invalid("rewriteTrailers must return an object");
      return screen(Object.entries(result), policy);
    });
    if (rewritten === undefined) return [];
    fields = rewritten as TrailerFields;
  }
  if (onTrailers === undefined) return Object.entries(fields);
  await deadline.call("onTrailers", () => onTrailers(exchange.request, exchange.reply, fields));
  return [];
}

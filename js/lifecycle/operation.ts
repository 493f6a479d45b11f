// The steps of an operation of any kind: start → progress → end | fail.
//
// Each step calls the consumers directly. Instruments take every kind, so they are called from here, with the attributes
// that the kind describes. A kind brings in its other consumers by `openConsumers` and `closeConsumers`. No step throws, and only the
// first ending counts.

import type { Attributes } from "../../index.js";
import { notify } from "../features/instruments/dispatch.ts";
import { type Roster, rosters, type Subscriber } from "../features/instruments/roster.ts";
import { runInContexts } from "../features/instruments/with-context.ts";
import { now, toEpoch } from "../runtime/clock.ts";
import { reportFault } from "../runtime/fault.ts";
import { type Context, storage } from "../vocabulary/context.ts";
import type { Facts } from "../vocabulary/facts.ts";
import type { FailureType } from "../vocabulary/failure.ts";
import { InstrumentKind } from "../vocabulary/kind.ts";
import { Consumer, listening } from "../vocabulary/listening.ts";

/** What one instrument is told of a kind's facts in each phase. */
export type Description<Kind> = {
  [Phase in "start" | "progress" | "end" | "error"]: (facts: Kind, subscriber: Subscriber) => Attributes;
};

let lastId = 0;

export function nextOperationId(): number {
  return ++lastId;
}

export abstract class Operation implements Facts {
  readonly kind: InstrumentKind;
  readonly id: number;
  /** The instruments attached at the start. Later attaches and detaches do not change it. */
  readonly roster: Roster;
  readonly startedAt: number = now();
  readonly timestamp: number = toEpoch(this.startedAt);
  context: Context | undefined = undefined;
  isOpen = true;
  duration: number | undefined = undefined;
  failure: FailureType | undefined = undefined;
  error: unknown = undefined;

  constructor(kind: InstrumentKind, id: number) {
    this.kind = kind;
    this.id = id;
    this.roster = rosters[kind] as Roster;
  }

  protected abstract describe(): Description<this>;

  /** Called at the start, if the kind has a consumer besides instruments. It may set `context`. */
  protected openConsumers(_caller: Context | undefined): void {}

  /** Called at the ending, if there is a `context`. */
  protected closeConsumers(_context: Context): void {}

  /** Whether `openConsumers` is called even for instruments alone. */
  protected get needsContext(): boolean {
    return false;
  }

  /** Whether `run` does more than call. */
  get hasContext(): boolean {
    return this.context !== undefined || this.roster.context.length > 0;
  }

  /** `caller` is the context of a request that the application made to its own handler, with no connection. */
  start(caller?: Context): void {
    if (listening[this.kind] !== Consumer.Instruments || this.needsContext) {
      try {
        this.openConsumers(caller);
      } catch (error) {
        reportFault(error);
      }
    }
    if (this.roster.start.length > 0) notify(this.roster.start, this, this.describe().start);
  }

  /** Calls application code in the operation's context. What it returns or throws passes through. */
  run<Result>(code: (...args: never[]) => Result, self: unknown, args: ArrayLike<unknown>): Result {
    const { context } = this;
    if (this.roster.context.length > 0 && this.kind === InstrumentKind.HTTP && this.isOpen)
      return this.runWrapped(code, self, args);
    return context === undefined
      ? Reflect.apply(code, self, args)
      : storage.run(context, Reflect.apply, code, self, args);
  }

  /** Like `run`, but it leaves the context entered. The caller knows that the runtime is about to leave it. */
  runAndStay<Result>(code: (...args: never[]) => Result, self: unknown, args: ArrayLike<unknown>): Result {
    if (this.context === undefined || this.roster.context.length > 0) return this.run(code, self, args);
    const outer = storage.getStore();
    storage.enterWith?.(this.context);
    try {
      return Reflect.apply(code, self, args);
    } catch (error) {
      storage.enterWith?.(outer);
      throw error;
    }
  }

  progress(): void {
    if (this.isOpen && this.roster.progress.length > 0) notify(this.roster.progress, this, this.describe().progress);
  }

  /** `at` is a reading of the monotonic clock, for an end that was noticed late. */
  end(at?: number): void {
    if (!this.isOpen) return;
    this.close(at ?? now());
    if (this.roster.end.length > 0) notify(this.roster.end, this, this.describe().end);
  }

  /** A kind whose attributes say what went wrong gives no `failure`. */
  fail(failure?: FailureType, error?: unknown): void {
    if (!this.isOpen) return;
    this.failure = failure;
    this.error = error;
    this.close(now());
    if (this.roster.error.length > 0) notify(this.roster.error, this, this.describe().error);
  }

  private runWrapped<Result>(code: (...args: never[]) => Result, self: unknown, args: ArrayLike<unknown>): Result {
    const wrapped = (): Result => runInContexts(this.roster.context, this.id, () => Reflect.apply(code, self, args));
    return this.context === undefined ? wrapped() : storage.run(this.context, wrapped);
  }

  private close(at: number): void {
    this.isOpen = false;
    this.duration = at - this.startedAt;
    try {
      if (this.context !== undefined) this.closeConsumers(this.context);
    } catch (error) {
      reportFault(error);
    }
  }
}

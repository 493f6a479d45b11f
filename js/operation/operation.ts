// One HTTP exchange: start → inject → respond → end | fail.
//
// An adapter subclasses Operation to say how its runtime's objects are read, and calls the steps. The steps pass the
// facts on to the consumers, which never see a runtime object. No step throws, and only the first ending counts.

import { Context, currentContext, storage } from "../context/context.ts";
import { injectForwarded, receiveForwarded, startForwarding } from "../forwarding/forwarded.ts";
import { endAttributes, errorAttributes, progressAttributes, startAttributes } from "../instruments/attributes.ts";
import { runInContexts } from "../instruments/context.ts";
import { notify } from "../instruments/dispatch.ts";
import { collectInjection } from "../instruments/inject.ts";
import { type Roster, rosters } from "../instruments/roster.ts";
import { native, reportFault } from "../native.ts";
import {
  endSpan,
  injectTrace,
  receiveResponse,
  releaseSpan,
  startClientSpan,
  startServerSpan,
} from "../tracing/http.ts";
import { session } from "../tracing/session.ts";
import type { Span } from "../tracing/span.ts";
import { now, toEpoch } from "./clock.ts";
import type { FailureType } from "./failure.ts";
import { type Injection, injectedValue } from "./injection.ts";
import { InstrumentKind } from "./kind.ts";
import { Consumer, listening } from "./listening.ts";

const ABSOLUTE_URL = /^([a-z][a-z\d+.-]*):\/\/(?:([^/?#]*)@)?([^/?#]*)/i;

let lastId = 0;

export function nextOperationId(): number {
  return ++lastId;
}

export abstract class Operation {
  readonly kind: InstrumentKind.HTTP | InstrumentKind.Fetch;
  readonly id: number = nextOperationId();
  /** The instruments attached at the start. Later attaches and detaches do not change it. */
  readonly roster: Roster;
  /** A reading of the monotonic clock. */
  readonly startedAt: number = now();
  /** Milliseconds since the epoch. */
  readonly timestamp: number = toEpoch(this.startedAt);

  readonly method: string;
  scheme = "http";
  /** Host and port as they were written, or "". */
  authority = "";
  /** Path, query and fragment as they were written. */
  target = "";
  hadCredentials = false;
  route: string | undefined = undefined;

  /** The protocol's version, where the runtime tells. */
  version: string | undefined = undefined;
  /** Set by `readPeer`. */
  peerAddress: string | undefined = undefined;
  peerPort = 0;

  /** A server's request gets a new context, and a client's has its caller's. Instruments need none. */
  context: Context | undefined = undefined;
  /** What is injected depends on where the request goes, so a redirect must not simply carry it on. */
  injectsByDestination = false;

  /** 0 until a status is sent or received. */
  status = 0;
  /** -1 where unknown. */
  bodySize = -1;
  isOpen = true;
  /** Milliseconds, once it has ended. */
  duration: number | undefined = undefined;
  failure: FailureType | undefined = undefined;
  error: unknown = undefined;

  /** Set while the application's listeners hear of the end. The span stays open for them, until `release`. */
  isLingering = false;

  private span: Span | undefined = undefined;
  /** null until `inject` has run. */
  private injection: Injection | undefined | null = null;

  constructor(kind: InstrumentKind.HTTP | InstrumentKind.Fetch, method: string) {
    this.kind = kind;
    this.method = method;
    this.roster = rosters[kind] as Roster;
  }

  /** Names are lower-case. Repeated headers are joined with ", ". */
  abstract requestHeader(name: string): string | undefined;
  abstract responseHeader(name: string): string | undefined;

  responseTrailer(_name: string): string | undefined {
    return undefined;
  }

  /** Looks up the other end of the connection, which can cost a system call. */
  readPeer(): void {}

  /** The host and port that a client connects to, which a Host header of its own may not show. */
  destination(): string {
    return this.authority;
  }

  /** Whether anyone reads `bodySize`, which can cost something to learn. */
  get wantsBodySize(): boolean {
    return this.roster.end.length > 0;
  }

  /** Whether `run` does more than call. */
  get hasContext(): boolean {
    return this.context !== undefined || this.roster.context.length > 0;
  }

  get wasInjected(): boolean {
    return Boolean(this.injection);
  }

  /** Whether HTTP forbids this response a body. */
  get isBodiless(): boolean {
    return this.status === 204 || this.status === 304 || this.status < 200 || this.method === "HEAD";
  }

  /** Records where the request goes. An absolute target overrides the scheme and the authority. */
  locate(scheme: string, authority: string, target: string): void {
    this.scheme = scheme;
    this.authority = authority;
    this.target = target;
    if (target.charCodeAt(0) !== 47) this.locateAbsolute(target);
  }

  private locateAbsolute(target: string): void {
    const absolute = ABSOLUTE_URL.exec(target);
    if (absolute === null) return;
    const rest = target.slice(absolute[0].length);
    this.scheme = (absolute[1] as string).toLowerCase();
    this.hadCredentials = absolute[2] !== undefined;
    this.authority = absolute[3] as string;
    this.target = rest.startsWith("/") ? rest : `/${rest}`;
  }

  /** `caller` is the context of a request that the application made to its own handler, with no connection. */
  start(caller?: Context): void {
    session.beforeFirstSpan?.();
    const consumers = listening[this.kind] as number;
    if ((consumers & ~Consumer.Instruments) !== 0) {
      try {
        const isServer = this.kind === InstrumentKind.HTTP;
        const context = isServer ? new Context() : currentContext();
        this.context = context;
        if (isServer && consumers & Consumer.Forwarding) startForwarding(this, context);
        if (consumers & Consumer.Tracer)
          this.span = isServer ? startServerSpan(this, context, caller) : startClientSpan(this, context);
      } catch (error) {
        reportFault(error);
      }
    }
    if (this.roster.start.length > 0) notify(this.roster.start, this, startAttributes);
  }

  /** Calls application code in the request's context. What it returns or throws passes through. */
  run<Result>(code: (...args: never[]) => Result, self: unknown, args: ArrayLike<unknown>): Result {
    const { context } = this;
    if (this.roster.context.length > 0 && this.kind === InstrumentKind.HTTP && this.isOpen)
      return this.runWrapped(code, self, args);
    return context === undefined
      ? Reflect.apply(code, self, args)
      : storage.run(context, Reflect.apply, code, self, args);
  }

  /** Like `run`, but for speed it leaves the context entered. The caller knows that the runtime is about to leave it. */
  runAndStay<Result>(code: (...args: never[]) => Result, self: unknown, args: ArrayLike<unknown>): Result {
    if (this.context === undefined || this.roster.context.length > 0) return this.run(code, self, args);
    const outer = storage.getStore();
    storage.enterWith(this.context);
    try {
      return Reflect.apply(code, self, args);
    } catch (error) {
      storage.enterWith(outer);
      throw error;
    }
  }

  /** The headers to add. The consumers are asked once; a second call gets the same answer. */
  inject(): Injection | undefined {
    if (this.injection !== null) return this.injection;
    this.injection = undefined;
    if (!this.isOpen) return undefined;
    try {
      const isClient = this.kind === InstrumentKind.Fetch;
      // Later consumers replace what earlier ones give.
      let injection = this.context?.forwarded && injectForwarded(this, this.context);
      if (this.span !== undefined) injection = injectTrace(injection, this, this.span);
      const injectors = isClient ? this.roster.injectRequest : this.roster.injectResponse;
      if (injectors.length > 0) injection = collectInjection(injection, injectors, this.id);
      this.injection = isClient && injection !== undefined ? this.withoutSigned(injection) : injection;
    } catch (error) {
      reportFault(error);
    }
    return this.injection;
  }

  protected injectedHeader(name: string): string | undefined {
    return this.injection ? injectedValue(this.injection, name) : undefined;
  }

  /** The response's headers were sent or received. */
  respond(status: number): void {
    if (!this.isOpen || this.status !== 0) return;
    this.status = status;
    if (this.kind === InstrumentKind.Fetch && this.context !== undefined) this.readResponse(this.context);
    if (this.roster.progress.length > 0) notify(this.roster.progress, this, progressAttributes);
  }

  /** The response is complete. `at` is a reading of the monotonic clock, for an end that was noticed late. */
  end(at?: number): void {
    if (!this.isOpen) return;
    this.close(at ?? now());
    if (this.roster.end.length > 0) notify(this.roster.end, this, endAttributes);
  }

  /** `error` is what was thrown, or a message. */
  fail(failure: FailureType, error: unknown): void {
    if (!this.isOpen) return;
    this.failure = failure;
    this.error = error;
    this.close(now());
    if (this.roster.error.length > 0) notify(this.roster.error, this, errorAttributes);
  }

  release(): void {
    this.isLingering = false;
    try {
      releaseSpan(this);
    } catch (error) {
      reportFault(error);
    }
  }

  private runWrapped<Result>(code: (...args: never[]) => Result, self: unknown, args: ArrayLike<unknown>): Result {
    const wrapped = (): Result => runInContexts(this.roster.context, this.id, () => Reflect.apply(code, self, args));
    return this.context === undefined ? wrapped() : storage.run(this.context, wrapped);
  }

  private readResponse({ forwarded }: Context): void {
    try {
      if (this.span !== undefined) receiveResponse(this, this.span);
      if (forwarded !== undefined) receiveForwarded(this, forwarded);
    } catch (error) {
      reportFault(error);
    }
  }

  private close(at: number): void {
    this.isOpen = false;
    this.duration = at - this.startedAt;
    const forwarded = this.context?.forwarded;
    if (forwarded?.source === this) forwarded.source = undefined;
    try {
      if (this.span !== undefined) endSpan(this, this.span);
    } catch (error) {
      reportFault(error);
    }
  }

  private withoutSigned(injection: Injection): Injection | undefined {
    for (let i = injection.length - 2; i >= 0; i -= 2) {
      const name = injection[i] as string;
      if (this.requestHeader(name) !== undefined && this.isSigned(name)) injection.splice(i, 2);
    }
    return injection.length > 0 ? injection : undefined;
  }

  private isSigned(name: string): boolean {
    const [authorization, signature, input] = ["authorization", "signature", "signature-input"].map((header) =>
      this.requestHeader(header),
    );
    return native.signatureCovers(name, this.target, authorization, signature, input);
  }
}

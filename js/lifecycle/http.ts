// One HTTP exchange: start → inject → respond → end | fail.
//
// An adapter subclasses HttpOperation to say how its runtime's objects are read, and calls the steps. Its consumers are the
// instruments, forwarding and the tracer.

import {
  endForwarding,
  injectForwarded,
  receiveForwarded,
  startForwardedCall,
  startForwarding,
} from "../features/forwarding/forwarded.ts";
import { httpAttributes } from "../features/instruments/http-attributes.ts";
import { collectInjection } from "../features/instruments/inject.ts";
import {
  endSpan,
  injectTrace,
  receiveResponse,
  releaseSpan,
  startClientSpan,
  startServerSpan,
} from "../features/tracing/http.ts";
import { session } from "../features/tracing/session.ts";
import type { Span } from "../features/tracing/span.ts";
import { native } from "../runtime/addon.ts";
import { reportFault } from "../runtime/fault.ts";
import { concealInput } from "../vocabulary/concealment.ts";
import { Context, currentContext, type Served } from "../vocabulary/context.ts";
import type { HttpFacts } from "../vocabulary/facts.ts";
import type { FailureType } from "../vocabulary/failure.ts";
import { type Injection, injectedValue } from "../vocabulary/injection.ts";
import { InstrumentKind } from "../vocabulary/kind.ts";
import { Consumer, frameworks, listening } from "../vocabulary/listening.ts";
import { readProperty } from "../vocabulary/thrown.ts";
import { type Description, nextOperationId, Operation } from "./operation.ts";

const ABSOLUTE_URL = /^([a-z][a-z\d+.-]*):\/\/(?:([^/?#]*)@)?([^/?#]*)/i;

/** A framework's handling of a request. It is asked late, so that no handler has to be watched to its end. */
export interface Dispatch {
  /** The full route, given the response's status or 0. It may also note an error. */
  settle(status: number): string | undefined;
  /** The template, with a wildcard, under which a framework that is called now would sit. */
  mount(): string | undefined;
}

export abstract class HttpOperation extends Operation implements HttpFacts, Served {
  readonly method: string;
  scheme = "http";
  authority = "";
  target = "";
  hadCredentials = false;
  route: string | undefined = undefined;
  dispatch: Dispatch | undefined = undefined;
  caught: { error: unknown } | undefined = undefined;
  version: string | undefined = undefined;
  peerAddress: string | undefined = undefined;
  peerPort = 0;
  injectsByDestination = false;
  status = 0;
  bodySize = -1;
  /** Set before an ending, and cleared by `release`. */
  isLingering = false;

  private hasAsked = false;
  private span: Span | undefined = undefined;
  /** null until `inject` has run. */
  private injection: Injection | undefined | null = null;

  constructor(kind: InstrumentKind.HTTP | InstrumentKind.Fetch, method: string) {
    super(kind, nextOperationId());
    this.method = method;
  }

  abstract requestHeader(name: string): string | undefined;
  abstract responseHeader(name: string): string | undefined;

  responseTrailer(_name: string): string | undefined {
    return undefined;
  }

  readPeer(): void {}

  destination(): string {
    return this.authority;
  }

  /** Whether anyone reads `bodySize`, which can cost something to learn. */
  get wantsBodySize(): boolean {
    return this.roster.end.length > 0;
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

  /** The response's headers were sent or received. */
  respond(status: number): void {
    if (!this.isOpen || this.status !== 0) return;
    this.status = status;
    if (this.kind === InstrumentKind.HTTP) this.askFramework();
    else if (this.context !== undefined) this.readResponse(this.context);
    this.progress();
  }

  override fail(failure?: FailureType, error?: unknown): void {
    concealInput(error);
    if (this.isOpen && !this.hasAsked && this.kind === InstrumentKind.HTTP) this.askFramework();
    super.fail(failure, error);
  }

  /** A framework has caught an error. Those after the first are its consequences, or the same one in a wrapping. */
  noteCaught(error: unknown): void {
    if (!this.isOpen || this.caught !== undefined) return;
    concealInput(error);
    this.caught = { error };
  }

  /** The application's listeners have heard of the end. */
  release(): void {
    this.isLingering = false;
    releaseSpan(this);
  }

  /** Learns the route, and any error that a framework has kept. */
  protected askFramework(): void {
    this.hasAsked = true;
    try {
      if (this.dispatch !== undefined) this.route = this.dispatch.settle(this.status) ?? this.route;
    } catch (error) {
      reportFault(error);
    }
    // Throwing is also how some handlers redirect.
    if (this.caught !== undefined && this.status < 400 && readProperty(this.caught.error, "status") === this.status)
      this.caught = undefined;
  }

  protected override get needsContext(): boolean {
    return frameworks.needContext && this.kind === InstrumentKind.HTTP;
  }

  protected injectedHeader(name: string): string | undefined {
    return this.injection ? injectedValue(this.injection, name) : undefined;
  }

  protected describe(): Description<HttpFacts> {
    return httpAttributes;
  }

  protected override openConsumers(caller: Context | undefined): void {
    session.beforeFirstSpan?.();
    const consumers = listening[this.kind] as number;
    const isServer = this.kind === InstrumentKind.HTTP;
    const context = isServer ? new Context() : currentContext();
    this.context = context;
    if (isServer) {
      context.first = context;
      context.served = this;
    }
    if (isServer && consumers & Consumer.Forwarding) startForwarding(this, context);
    if (!isServer && context.forwarded !== undefined) startForwardedCall(this, context);
    if (consumers & Consumer.Tracer)
      this.span = isServer ? startServerSpan(this, context, caller) : startClientSpan(this, context);
  }

  protected override closeConsumers(context: Context): void {
    // `forwarding.wrap` may have given the operation a copy of its first context.
    if (this.kind === InstrumentKind.HTTP) (context.first ?? context).served = undefined;
    if (context.forwarded !== undefined) endForwarding(this, context);
    if (this.span !== undefined) endSpan(this, this.span);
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

  private readResponse(context: Context): void {
    try {
      if (this.span !== undefined) receiveResponse(this, this.span);
      if (context.forwarded !== undefined) receiveForwarded(this, context);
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

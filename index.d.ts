// The public API. The source in js/ imports these types and is compiled against them, so the two cannot disagree.

/** What an instrument observes. */
export declare enum InstrumentKind {
  /** Operations that a library reports through `telemetry.nativeHooks`. */
  Custom = 0,
  /** Requests that a server handles. */
  HTTP = 1,
  /** Requests that a client sends, with `fetch` or any other supported API. */
  Fetch = 2,
  SQL = 3,
  Redis = 4,
  S3 = 5,
}

/** OpenTelemetry attributes. A fact that is not known has no key: no value is ever `undefined` or `null`. */
export interface Attributes {
  /** The same as the hook's `id` argument. */
  "operation.id": number;
  /** When the operation started, in nanoseconds since the epoch. */
  "operation.timestamp": number;
  // biome-ignore lint/suspicious/noExplicitAny: lets attributes go straight to `span.setAttributes`
  [key: string]: any;
}

/**
 * Hooks for one kind of operation. It needs at least one hook. Hooks are synchronous, are called with the instrument
 * as `this`, and cannot harm the operation: what they throw is logged.
 *
 * @example
 * telemetry.attach({
 *   type: InstrumentKind.HTTP,
 *   name: "access-log",
 *   version: "1.0.0",
 *   onOperationEnd: (id, attributes) => console.log(id, attributes["http.response.status_code"]),
 * });
 */
export interface NativeInstrument {
  type: InstrumentKind;
  /** Names the instrument in logs and in `listInstruments`. */
  name: string;
  version: string;

  /** The headers that become attributes: at most 50 per list. Naming a credential header throws. */
  captureAttributes?: {
    /** @default ["content-type", "content-length", "user-agent", "accept"] */
    requestHeaders?: readonly string[];
    /** @default ["content-type", "content-length"] */
    responseHeaders?: readonly string[];
    /** @default [] */
    responseTrailers?: readonly string[];
  };

  /** The headers that `onOperationInject` may write: lower-case, at most 20 per list. */
  injectHeaders?: {
    /** Added to outgoing requests, for `InstrumentKind.Fetch`. */
    request?: readonly string[];
    /** Added to a server's responses, for `InstrumentKind.HTTP`. */
    response?: readonly string[];
  };

  /** Called first. Exactly one `onOperationEnd` or `onOperationError` follows, even after `detach`. */
  onOperationStart?(id: number, attributes: Attributes): void;
  /** Called when the response's headers are sent or received. */
  onOperationProgress?(id: number, attributes: Attributes): void;
  /** Called when a response is complete, whatever its status. */
  onOperationEnd?(id: number, attributes: Attributes): void;
  /** Called when a handler throws, a connection fails or the operation is aborted. */
  onOperationError?(id: number, attributes: Attributes): void;
  /** Called once, just before the headers leave. Returns values for the names in `injectHeaders`. */
  // biome-ignore lint/suspicious/noConfusingVoidType: a hook may end without a return statement
  onOperationInject?(id: number, data?: unknown): Record<string, string | undefined> | undefined | void;
  /**
   * Wraps a server's handler, so that the instrument can make its context active: `storage.run(span, run)`. The handler
   * runs exactly once, whatever this hook does. On `node:http` it also wraps the listeners for the request's body.
   */
  withOperationContext?(id: number, run: () => unknown): unknown;
  /** Rewrites the attributes before each of this instrument's hooks. Other instruments do not see the result. */
  transformAttributes?(attributes: Attributes): Record<string, unknown>;
}

/** An attached instrument. */
export interface InstrumentInfo {
  id: number;
  type: InstrumentKind;
  name: string;
  version: string;
}

/** For libraries that report their own operations, of any kind. No method throws. */
export interface NativeHooks {
  /** The declared inject names in attach order, repeats included; `null` if there are none or the kind is invalid. */
  getInjectHeaders(kind: InstrumentKind): { request: string[]; response: string[] } | null;
  /** An id that no other operation in this thread has. */
  nextOperationId(): number;
  /** Starts an operation for the instruments attached now. They alone receive the rest of it. */
  notifyStart(kind: InstrumentKind, id: number, attributes?: Record<string, unknown>): void;
  notifyProgress(kind: InstrumentKind, id: number, attributes?: Record<string, unknown>): void;
  /** Ends the operation, adding `operation.duration`. Later calls for the same id do nothing. */
  notifyEnd(kind: InstrumentKind, id: number, attributes?: Record<string, unknown>): void;
  /** Fails the operation, adding `operation.duration`. Later calls for the same id do nothing. */
  notifyError(kind: InstrumentKind, id: number, attributes?: Record<string, unknown>): void;
  /** The checked headers that the instruments want sent, or `undefined` if there are none. */
  notifyInject(kind: InstrumentKind, id: number, data?: unknown): Record<string, string> | undefined;
}

/** The instrument registry of this thread. */
export interface Telemetry {
  /**
   * Attaches an instrument. It sees the operations that start from now on, on servers already running too.
   *
   * @returns A positive id that is never reused.
   * @throws TypeError naming the field, if the instrument is invalid. Nothing has changed then.
   */
  // The type parameter lets hooks keep state of their own on `this`.
  attach<Instrument extends NativeInstrument>(instrument: Instrument & NativeInstrument): number;
  /**
   * Detaches an instrument. Operations that it saw start still reach their end.
   *
   * @throws TypeError if `id` is not a number.
   * @throws RangeError if no instrument with that id is attached.
   */
  detach(id: number): void;
  /** Whether an instrument of this kind is attached. False for an invalid kind. */
  isEnabledFor(kind: InstrumentKind): boolean;
  /** The attached instruments, in attach order. */
  listInstruments(): InstrumentInfo[];
  readonly nativeHooks: NativeHooks;
}

/** On Bun this is also `Bun.telemetry`, unless the runtime has its own. */
export declare const telemetry: Telemetry;

// Bun's global `fetch`. One call is one operation, redirects included, and the caller gets Bun's own Response.

import { HttpOperation } from "../../lifecycle/http.ts";
import { now } from "../../runtime/clock.ts";
import { reportFault } from "../../runtime/fault.ts";
import { Request, Response } from "../../runtime/fetch-classes.ts";
import {
  bufferedBytes,
  inspectBody,
  isInMemory,
  ownHeaders,
  whenStreamEnds,
} from "../../runtime/internals/bun-body.ts";
import { operationOf, setOperation } from "../../runtime/slot.ts";
import { UNREAD_AFTER_MS, watch } from "../../runtime/watch.ts";
import { isPlain, type Method, overlay, wrap } from "../../runtime/wrap.ts";
import { cancellation, clientFailure } from "../../vocabulary/failure.ts";
import { declaredLength, findInList } from "../../vocabulary/header-lists.ts";
import { setAll, toRecord } from "../../vocabulary/injection.ts";
import { InstrumentKind } from "../../vocabulary/kind.ts";
import { replaceHeaders, type UndiciRequest } from "../node/undici.ts";
import type { Switch } from "../switch.ts";
import { afterOthers, prepareDirectFetch, unpublished } from "./direct-fetch.ts";
import { type Href, readHref, toUrl } from "./href.ts";
import { Replay } from "./redirect.ts";

const BODY_READERS = ["arrayBuffer", "blob", "bytes", "formData", "json", "text"];
const STANDARD_METHODS = ["GET", "POST", "PUT", "DELETE", "PATCH", "HEAD", "OPTIONS"];

let readersAreWrapped = false;

class FetchOperation extends HttpOperation {
  /** Our own copy, which is what gets sent. There is none if the caller gave no headers. */
  readonly headers: Headers | undefined;
  readonly href: Href;
  readonly request: Request | undefined;
  private readonly signal: AbortSignal | null | undefined;
  private published: unknown[] | undefined = undefined;
  private response: Response | undefined = undefined;
  private respondedAt = 0;
  private isBeingRead = false;

  constructor(href: Href, request: Request | undefined, init: RequestInit | undefined) {
    super(InstrumentKind.Fetch, normalized(init?.method ?? request?.method ?? "GET"));
    const given = init?.headers;
    if (given === null) throw new TypeError("Bun refuses null headers");
    this.headers = given === undefined ? request && ownHeaders(request) : new Headers(given);
    this.href = href;
    this.request = request;
    this.signal = init?.signal ?? request?.signal;
    this.peerAddress = (init as BunFetchRequestInit | undefined)?.unix;
    this.locate(href.scheme, href.authority, href.target);
  }

  /** Another tool has had its turn at the request that Bun published. */
  injectInto(published: UndiciRequest): void {
    if (!Array.isArray(published.headers)) return;
    this.published = published.headers;
    const injection = this.inject();
    if (injection !== undefined) replaceHeaders(published, injection);
  }

  requestHeader(name: string): string | undefined {
    if (this.published !== undefined) return findInList(this.published, name);
    return this.headers === undefined ? this.injectedHeader(name) : (this.headers.get(name) ?? undefined);
  }

  responseHeader(name: string): string | undefined {
    return this.response?.headers.get(name) ?? undefined;
  }

  receive(response: Response): void {
    this.response = response;
    this.respond(response.status);
    const isWhole = this.isBodiless || isInMemory(response);
    if (this.isBodiless) this.bodySize = 0;
    else if (!isWhole || this.wantsBodySize) this.bodySize = declaredLength(this.responseHeader("content-length"));
    if (isWhole || this.bodySize === 0) {
      const isUndeclared = this.wantsBodySize && this.bodySize < 0;
      if (isUndeclared && !response.headers.has("content-encoding")) this.bodySize = bufferedBytes(response);
      this.end();
      return;
    }
    this.respondedAt = now();
    wrapBodyReaders();
    setOperation(response, this);
    watch(this);
  }

  reject(error: unknown): void {
    this.fail(this.signal?.aborted ? cancellation(this.signal.reason) : clientFailure(error), error);
  }

  /** Follows `text()` or the like. The result is a new promise, so that an ignored rejection is still reported. */
  follow(reading: Promise<unknown>): Promise<unknown> {
    this.isBeingRead = true;
    return reading.then(
      (value) => {
        this.end();
        return value;
      },
      (error) => {
        // Invalid JSON arrived whole, and is no fault of the request.
        if (error instanceof SyntaxError) this.end();
        else this.reject(error);
        throw error;
      },
    );
  }

  /** Waits a while for the application to start reading. A body that nobody reads may never finish. */
  check(): boolean {
    const response = this.response as Response;
    if (!this.isOpen || this.isBeingRead) return true;
    if (!response.bodyUsed) {
      if (now() - this.respondedAt > UNREAD_AFTER_MS) this.giveUp();
      return !this.isOpen;
    }
    // `body` is safe to read only once the application has made the stream itself.
    if (inspectBody(response) === "stream")
      whenStreamEnds(response, (error) => (error ? this.reject(error) : this.end()));
    else this.end(this.respondedAt);
    return true;
  }

  giveUp(): void {
    if (!this.isOpen || this.isBeingRead) return;
    this.bodySize = -1;
    this.end(this.respondedAt);
  }
}

/** The method as Bun sends it. Which ones it upper-cases or replaces depends on its version. */
function normalized(method: unknown): string {
  if (STANDARD_METHODS.includes(method as string)) return method as string;
  return new Request("http://localhost/", { method: method as string }).method;
}

export function installBunFetch(power: Switch): void {
  prepareDirectFetch();
  wrap(
    globalThis,
    "fetch",
    (base) =>
      ({
        fetch(this: unknown, ...args: unknown[]): unknown {
          return power.observesCalls ? send(base.fetch, this, args, 0) : Reflect.apply(base.fetch, this, args);
        },
      }).fetch,
  );
}

function send(fetch: Method, self: unknown, args: unknown[], hops: number): Promise<Response> {
  const input = args[0];
  const isSimple = isSimpleInit(args[1]);
  if (!isSimple) args[1] = readOnce(args[1]);
  const given = args[1] as RequestInit | undefined;
  const operation = begin(input, given);
  if (operation === undefined) return Reflect.apply(fetch, self, args);
  let sent: Promise<Response>;
  let replay: Replay | undefined;
  try {
    sent = unpublished((isShared) => {
      const { request } = operation;
      const injection = isShared ? undefined : operation.inject();
      if (isShared) afterOthers((published) => operation.injectInto(published));
      if (operation.injectsByDestination && (given?.redirect ?? request?.redirect ?? "follow") === "follow") {
        replay = new Replay(toUrl(operation.href), operation.method, operation.headers, request, given);
      }
      if (injection !== undefined && operation.headers !== undefined) setAll(operation.headers, injection);
      const headers = operation.headers ?? (injection && toRecord(injection));
      let init = given;
      // Headers given as an iterator were used up by our copy.
      if (injection !== undefined || replay !== undefined || isIterator(given?.headers)) {
        const changes = replay ? ({ headers, redirect: "manual" } as const) : { headers };
        init = !given ? changes : isSimple ? { ...given, ...changes } : overlay(given, changes);
      }
      return fetch.call(self, input, init);
    });
  } catch (error) {
    operation.reject(error);
    throw error;
  }
  return sent.then(
    (response) => {
      // The wrapped function may be a mock that resolves to anything.
      if (!(response instanceof Response)) {
        operation.end();
        return response;
      }
      try {
        operation.receive(response);
      } catch (error) {
        reportFault(error);
        operation.end();
      }
      if (replay === undefined || !Replay.isRedirect(response)) return response;
      operation.end();
      return replay.follow(response, hops, (url, init) => send(fetch, self, [url, init], hops + 1));
    },
    (error) => {
      operation.reject(error);
      throw error;
    },
  );
}

/** Whether the options are absent, or can be read twice and copied with no effect. */
function isSimpleInit(init: unknown): boolean {
  return typeof init !== "object" || init === null || isPlain(init);
}

/** Both we and Bun read the options, and a getter among them must not run twice. */
function readOnce(init: unknown): unknown {
  try {
    return init instanceof Request ? init : overlay(init as object, {});
  } catch {
    return init;
  }
}

function isIterator(value: unknown): boolean {
  return typeof (value as Partial<Iterator<unknown>> | undefined)?.next === "function";
}

/** Nothing starts for another scheme, or for arguments that Bun is about to refuse in its own words. */
function begin(input: unknown, init: RequestInit | undefined): FetchOperation | undefined {
  let operation: FetchOperation;
  try {
    const request = input instanceof Request ? input : undefined;
    const href = readHref(request?.url ?? (input as string | URL));
    if (href === undefined || typeof (init ?? {}) !== "object") return undefined;
    operation = new FetchOperation(href, request, init);
    if (init?.body && (operation.method === "GET" || operation.method === "HEAD")) return undefined;
  } catch {
    return undefined;
  }
  operation.start();
  return operation;
}

function wrapBodyReaders(): void {
  if (readersAreWrapped) return;
  readersAreWrapped = true;
  for (const name of BODY_READERS) {
    wrap(Response.prototype, name, (base) => {
      const read = base[name] as Method;
      return function (this: unknown, ...args: unknown[]) {
        const operation = this instanceof Response ? operationOf<FetchOperation>(this) : undefined;
        const isFirstRead = operation?.isOpen && !(this as Response).bodyUsed;
        const reading = Reflect.apply(read, this, args);
        return isFirstRead ? operation.follow(reading) : reading;
      };
    });
  }
}

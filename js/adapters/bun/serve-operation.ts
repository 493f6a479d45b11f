// One request to a `Bun.serve` handler, from the handler's result to the end of the body.

import { HttpOperation } from "../../lifecycle/http.ts";
import { now } from "../../runtime/clock.ts";
import { reportFault } from "../../runtime/fault.ts";
import { Response } from "../../runtime/fetch-classes.ts";
import {
  canInspect,
  hasOwnHeaders,
  inspectBody,
  isInMemory,
  type Measurement,
  measure,
  takeBlob,
  whenStreamEnds,
} from "../../runtime/internals/bun-body.ts";
import { isStillSending, isTooLarge } from "../../runtime/internals/bun-server.ts";
import { watch } from "../../runtime/watch.ts";
import type { Method } from "../../runtime/wrap.ts";
import { type Context, storage } from "../../vocabulary/context.ts";
import { declaredLength } from "../../vocabulary/header-lists.ts";
import { setAll } from "../../vocabulary/injection.ts";
import { InstrumentKind } from "../../vocabulary/kind.ts";
import { errorText } from "../../vocabulary/thrown.ts";
import { type FileOutcome, predictFile } from "./file.ts";
import { type Origin, readOrigin } from "./href.ts";

/** What is known of one server, across its reloads. */
export class Site {
  server: Bun.Server<unknown> | undefined = undefined;
  handlesErrors = false;
  upgrades = false;
  /** The context in which the application is calling `server.fetch`. */
  caller: Context | undefined = undefined;
  /** The last request's, which is nearly always the next one's too. */
  origin: Origin = { prefix: "http://localhost/", scheme: "http", authority: "localhost" };
}

interface Fault {
  error: unknown;
  /** False where Bun is about to raise an error of its own for the same cause. */
  wasThrown: boolean;
}

/** Bun calls `error` without the request, so failed operations wait here to be matched by their error. */
const awaitingErrorHandler = new Map<ServeOperation, Fault>();

export function claimFailure(error: unknown): ServeOperation | undefined {
  let claimed: ServeOperation | undefined;
  for (const [operation, fault] of awaitingErrorHandler) {
    if (!fault.wasThrown) claimed = operation;
    else if (Object.is(fault.error, error)) {
      claimed = operation;
      break;
    }
  }
  if (claimed !== undefined) awaitingErrorHandler.delete(claimed);
  return claimed;
}

export class ServeOperation extends HttpOperation {
  private readonly request: Request;
  private readonly requestHeaders: Headers;
  private readonly site: Site;
  private responseHeaders: Pick<Response, "headers"> | undefined = undefined;
  /** What was learnt of a body in memory, for which Bun writes the length and may imply the type. */
  private measurement: Measurement | undefined = undefined;
  private fault: Fault | undefined = undefined;
  private isWatched = false;

  constructor(request: Request, route: string | undefined, site: Site) {
    super(InstrumentKind.HTTP, request.method);
    this.request = request;
    this.requestHeaders = request.headers;
    this.site = site;
    this.route = route;
    const url = request.url;
    // A request with no usable Host has no origin.
    const origin = url.startsWith(site.origin.prefix) ? site.origin : readOrigin(url);
    if (origin === undefined) this.locate(site.server?.protocol ?? "http", "", url);
    else this.locate(origin.scheme, origin.authority, url.slice(origin.prefix.length - 1));
    if (origin !== undefined && origin !== site.origin) site.origin = origin;
  }

  requestHeader(name: string): string | undefined {
    return this.requestHeaders.get(name) ?? undefined;
  }

  responseHeader(name: string): string | undefined {
    if (name === "content-length" && this.bodySize >= 0 && !this.isBodiless) return String(this.bodySize);
    const implied = name === "content-type" && this.measurement?.isText ? "text/plain;charset=utf-8" : undefined;
    return this.responseHeaders?.headers.get(name) ?? implied;
  }

  override readPeer(): void {
    const peer = this.site.server?.requestIP(this.request);
    if (!peer) return;
    this.peerAddress = peer.address;
    this.peerPort = peer.port;
  }

  /** Calls the request's handler, or the server's error handler, and returns what Bun should get. */
  serve(handler: Method, self: unknown, args: unknown[]): unknown {
    if (this.roster.context.length > 0) return this.run(this.handle, this, [handler, self, args]);
    // This is `run` without its array, which saves 70 ns.
    const { context } = this;
    return context ? storage.run(context, () => this.handle(handler, self, args)) : this.handle(handler, self, args);
  }

  private handle(handler: Method, self: unknown, args: unknown[]): unknown {
    let result: unknown;
    try {
      result = Reflect.apply(handler, self, args);
    } catch (error) {
      this.failed({ error, wasThrown: true });
      throw error;
    }
    return result instanceof Promise ? this.answerLater(result) : this.answer(result);
  }

  private answerLater(result: Promise<unknown>): Promise<unknown> {
    this.watchForAbort();
    // Bun does not call a `then` that the promise has of its own.
    return Promise.prototype.then.call(
      result,
      (value) => {
        this.checkUpload();
        return this.answer(value);
      },
      (error) => {
        this.checkUpload(error);
        this.failed({ error, wasThrown: true });
        throw error;
      },
    );
  }

  upgraded(headers: Headers | undefined): void {
    this.responseHeaders = headers && { headers };
    this.respond(101);
    this.end();
  }

  /** Most pending handlers settle within the turn, and those never pay for a listener. */
  check(): boolean {
    if (!this.isOpen) return true;
    const { signal } = this.request;
    const aborted = (): void => {
      this.checkUpload();
      this.fail("AbortError", "The connection closed before the response was complete");
    };
    if (signal.aborted) aborted();
    else signal.addEventListener("abort", aborted);
    return true;
  }

  /** Bun answers a chunked body that outgrows `maxRequestBodySize` itself. From 1.5 it also aborts the request's signal. */
  private checkUpload(thrown?: unknown): void {
    if (this.method === "GET" || this.status !== 0 || this.requestHeader("transfer-encoding") === undefined) return;
    if (![thrown, this.request.signal.reason].some((error) => isTooLarge(errorText(error, "message")))) return;
    this.respond(413);
    this.bodySize = 0;
    this.end();
  }

  private watchForAbort(): void {
    if (!this.isWatched) watch(this);
    this.isWatched = true;
  }

  /** The operation fails once the status is known: that of the error handler's response, or Bun's own 500. */
  private failed(fault: Fault): void {
    if (!this.isOpen) return;
    const giveUp = (): void => {
      if (fault.wasThrown) this.status ||= 500;
      this.finish();
    };
    const isFirst = this.fault === undefined;
    this.fault ??= fault;
    if (!isFirst || !this.site.handlesErrors) {
      giveUp();
      return;
    }
    awaitingErrorHandler.set(this, fault);
    watch({
      check: () => {
        if (awaitingErrorHandler.delete(this)) giveUp();
        return true;
      },
    });
  }

  private finish(at?: number): void {
    if (this.fault === undefined) this.end(at);
    else this.fail("InternalError", this.fault.error);
  }

  private answer(result: unknown): unknown {
    if (!this.isOpen) return result;
    try {
      const status = result instanceof Response ? result.status : 0;
      if (!(result instanceof Response) || status === 0) {
        this.refused(result instanceof Error ? result : "The handler did not return a Response that can be sent");
        return result;
      }
      if (!result.bodyUsed) return isInMemory(result) ? this.sendFromMemory(result, status) : this.sendOther(result);
      this.refused("The handler returned a Response whose body was already used");
    } catch (error) {
      reportFault(error);
      this.finish();
    }
    return result;
  }

  /** Bun will not send what the handler returned, and may raise an error of its own. */
  private refused(error: unknown): void {
    this.failed(this.fault ?? { error, wasThrown: false });
  }

  private sendHead(response: Response, status: number, mayInject: boolean): void {
    this.responseHeaders = response;
    const injection = mayInject ? this.inject() : undefined;
    if (injection !== undefined) setAll(response.headers, injection);
    this.respond(status);
    if (this.isBodiless) this.bodySize = 0;
  }

  private sendFromMemory(given: Response, status: number): Response {
    let response = given;
    if (this.wantsBodySize) {
      this.measurement = measure(given);
      this.bodySize = this.measurement.size;
      if (this.measurement.body !== undefined) response = new Response(this.measurement.body, given as ResponseInit);
    }
    this.sendHead(response, status, true);
    this.finish();
    return response;
  }

  private sendOther(response: Response): Response {
    const hadHeaders = hasOwnHeaders(response);
    if (!canInspect()) return this.sendUnseen(response, hadHeaders);
    const kind = inspectBody(response);
    const { status, statusText } = response;
    if (kind === "unknown" && !hadHeaders && (status === 204 || status === 304) && response.clone().body === null) {
      // An application may return this same object for every request, so it must not get a request's headers.
      const copy = new Response(null, { status, statusText });
      this.bodySize = 0;
      this.sendHead(copy, status, true);
      this.finish();
      return this.wasInjected ? copy : response;
    }
    if (kind === "stream" || kind === "unknown") {
      this.sendStream(response, kind === "stream");
      return response;
    }
    // Looking gave a typed blob or a file headers, and Bun sends a response without them differently.
    const gainedHeaders = !hadHeaders && response.headers.count > 0;
    const isSlice = kind === "file" && this.sendFile(response, hadHeaders);
    const sent = kind === "blob" ? this.sendFromMemory(response, status) : response;
    if (!gainedHeaders) return sent;
    if (!isSlice && this.wasInjected) {
      // Bun adds the body's type by itself, but not to every answer.
      if (this.injectedHeader("content-type") === undefined) sent.headers.delete("content-type");
      return sent;
    }
    return new Response(takeBlob(response), { status, statusText });
  }

  /** Creating its headers could change what Bun sends, so a response without any is left wholly alone. */
  private sendUnseen(response: Response, hasHeaders: boolean): Response {
    if (hasHeaders) this.sendHead(response, response.status, true);
    else this.respond(response.status);
    this.finishWhenReleased(response, false);
    return response;
  }

  /** Returns whether the body is a slice, which Bun answers with a 206 only if the response has no headers. */
  private sendFile(response: Response, hadHeaders: boolean): boolean {
    let outcome: FileOutcome;
    try {
      outcome = predictFile(takeBlob(response.clone() as Response) as Bun.BunFile, this.request, response, hadHeaders);
    } catch (error) {
      this.refused(error);
      return false;
    }
    this.bodySize = outcome.size;
    this.sendHead(response, outcome.status, hadHeaders || !outcome.isSlice);
    this.finishWhenReleased(response);
    return outcome.isSlice;
  }

  private sendStream(response: Response, isVisible: boolean): void {
    if (isVisible && response.body?.locked) {
      this.refused("The handler returned a Response whose body is locked");
      return;
    }
    this.sendHead(response, response.status, true);
    if (this.isBodiless) {
      this.finish();
      return;
    }
    this.bodySize = declaredLength(response.headers.get("content-length") ?? undefined);
    if (!isVisible) {
      this.finishWhenReleased(response);
      return;
    }
    this.watchForAbort();
    whenStreamEnds(response, (error) => {
      if (error) this.fail("InternalError", error);
      else if (this.request.signal.aborted) this.check();
      else this.finish();
    });
  }

  private finishWhenReleased(response: Response, isExamined = true): void {
    // Bun takes the headers away when it sends them.
    this.responseHeaders &&= { headers: new Headers(response.headers) };
    const handedOverAt = now();
    this.watchForAbort();
    watch({
      check: (first) => {
        if (!this.isOpen) return true;
        if (isStillSending(this.site.server, this.request)) return false;
        if (this.bodySize < 0 && !response.bodyUsed && first && isExamined) this.bodySize = 0;
        this.finish(first ? handedOverAt : undefined);
        return true;
      },
    });
  }
}

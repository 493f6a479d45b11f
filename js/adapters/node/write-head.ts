// Adds headers to a `node:http` response through `writeHead`. Bun never serialises a head in JavaScript, and
// on Node this is the way if head.ts finds that it has changed.
//
// Both call a replaced `writeHead` for implicit heads too. But Bun skips its own
// `writeHead` for those, and with it some checks. `send` keeps those checks from reaching the application.

import type { ServerResponse } from "node:http";
import type { HttpOperation } from "../../lifecycle/http.ts";
import { keepBodiless, trailerLines } from "../../runtime/internals/http-fields.ts";
import { ResponseSlot } from "../../runtime/slot.ts";
import { isBun, isBunSince } from "../../runtime/version.ts";
import { type Method, wrap } from "../../runtime/wrap.ts";
import { toList } from "../../vocabulary/header-lists.ts";
import type { Injection } from "../../vocabulary/injection.ts";
import { withInjection } from "./given-headers.ts";
import { setHeaders, without } from "./head.ts";

type ServerOperation = HttpOperation & { headGiven: object | undefined };

const ILLEGAL_IN_REASON = /[^\t -~\x80-\xff]/;
const checksImplicitTrailers = !isBunSince("1.5.0");

let writeHeads: { original: Method; ours: Method } | undefined;

export function observeWriteHead(responses: ServerResponse): void {
  const original = responses.writeHead;
  wrap(responses, "writeHead", injectIntoWriteHead);
  writeHeads = { original, ours: responses.writeHead };
}

/** Calls `write` or `end`. Unless `writeHead` is observed, it does no more. */
export function send(method: Method, response: ServerResponse, args: IArguments): unknown {
  if (writeHeads === undefined || response.writeHead !== writeHeads.ours) return Reflect.apply(method, response, args);
  const chunk: unknown = args[0];
  // Once a head is written, the application could no longer answer an invalid chunk's error with a 500.
  const isInvalid = chunk && typeof chunk !== "string" && typeof chunk !== "function" && !ArrayBuffer.isView(chunk);
  const skipsWriteHead = isInvalid || (mayBeRefused(response) && !response.headersSent);
  const operation = skipsWriteHead && !isInvalid ? ResponseSlot.get<ServerOperation>(response) : undefined;
  setHeaders(response, operation?.inject());
  if (skipsWriteHead) response.writeHead = writeHeads.original;
  const restore = keepBodiless(response);
  try {
    const result = Reflect.apply(method, response, args);
    operation?.respond(response.statusCode);
    return result;
  } finally {
    if (skipsWriteHead) Reflect.deleteProperty(response, "writeHead");
    restore?.();
  }
}

function mayBeRefused(response: ServerResponse): boolean {
  const { statusCode, statusMessage } = response;
  if (!Number.isInteger(statusCode) || statusCode < 100 || statusCode > 999) return true;
  if (statusMessage && (typeof statusMessage !== "string" || ILLEGAL_IN_REASON.test(statusMessage))) return true;
  return checksImplicitTrailers && (trailerLines(response) !== "" || response.hasHeader("trailer"));
}

function injectIntoWriteHead(base: { writeHead: Method }): Method {
  return function (this: ServerResponse, ...args: unknown[]) {
    const operation = this.headersSent ? undefined : ResponseSlot.get<ServerOperation>(this);
    if (operation) operation.headGiven = args.find((arg): arg is object => typeof arg === "object" && arg !== null);
    const injection = operation?.inject();
    const result = Reflect.apply(base.writeHead, this, injection ? injecting(this, args, injection) : args);
    operation?.respond(this.statusCode);
    return result;
  };
}

/** The arguments for `writeHead`. On Node, `setHeader` would make it keep the given headers too, for `getHeaders()`. */
function injecting(response: ServerResponse, args: unknown[], injection: Injection): unknown[] {
  if (isBun) {
    setHeaders(response, injection);
    return args.map((arg) => without(injection, arg));
  }
  const at = typeof args[1] === "string" || args[2] !== undefined ? 2 : 1;
  const given = args[at] as object | undefined;
  return [args[0], args[1]]
    .slice(0, at)
    .concat([withInjection(Array.isArray(given) ? toList(given) : given, injection)]);
}

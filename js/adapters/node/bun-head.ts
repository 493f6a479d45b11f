// The head of a `node:http` response on Bun, which never serialises one in JavaScript.
//
// Bun calls a replaced `writeHead` for implicit heads too, so that is where headers are injected. But it skips its own
// `writeHead` for those, and with it some checks. `send` keeps those checks from reaching the application.

import type { ServerResponse } from "node:http";
import type { Injection } from "../../operation/injection.ts";
import { isBunSince } from "../runtime.ts";
import { ResponseSlot } from "../slot.ts";
import { type Method, wrap } from "../wrap.ts";
import { without } from "./head.ts";
import type { ServerOperation } from "./http-server.ts";

type Response = ServerResponse & { _trailer?: string; _hasBody?: boolean };

const ILLEGAL_IN_REASON = /[^\t -~\x80-\xff]/;
const checksImplicitTrailers = !isBunSince("1.5.0");

let writeHeads: { original: Method; ours: Method } | undefined;

export function observeWriteHead(responses: ServerResponse): void {
  const original = responses.writeHead;
  wrap(responses, "writeHead", injectIntoWriteHead);
  writeHeads = { original, ours: responses.writeHead };
}

/** Calls `write` or `end`. On Node it does no more. */
export function send(method: Method, response: Response, args: IArguments): unknown {
  if (writeHeads === undefined || response.writeHead !== writeHeads.ours) return Reflect.apply(method, response, args);
  const chunk: unknown = args[0];
  // Once a head is written, the application could no longer answer an invalid chunk's error with a 500.
  const isInvalid = chunk && typeof chunk !== "string" && typeof chunk !== "function" && !ArrayBuffer.isView(chunk);
  const skipsWriteHead = isInvalid || (mayBeRefused(response) && !response.headersSent);
  const operation = skipsWriteHead && !isInvalid ? ResponseSlot.get<ServerOperation>(response) : undefined;
  setHeaders(response, operation?.inject());
  if (skipsWriteHead) response.writeHead = writeHeads.original;
  // Bun 1.3's `writeHead` forgets that the answer to a HEAD has no body.
  const isBodiless = response._hasBody === false;
  try {
    const result = Reflect.apply(method, response, args);
    operation?.respond(response.statusCode);
    return result;
  } finally {
    if (skipsWriteHead) Reflect.deleteProperty(response, "writeHead");
    if (isBodiless) response._hasBody = false;
  }
}

function mayBeRefused(response: Response): boolean {
  const { statusCode, statusMessage } = response;
  if (!Number.isInteger(statusCode) || statusCode < 100 || statusCode > 999) return true;
  if (statusMessage && (typeof statusMessage !== "string" || ILLEGAL_IN_REASON.test(statusMessage))) return true;
  return checksImplicitTrailers && (Boolean(response._trailer) || response.hasHeader("trailer"));
}

function setHeaders(response: Response, injection: Injection | undefined): void {
  if (injection === undefined) return;
  for (let i = 0; i < injection.length; i += 2) response.setHeader(injection[i] as string, injection[i + 1] as string);
}

function injectIntoWriteHead(base: { writeHead: Method }): Method {
  return function (this: Response, ...args: unknown[]) {
    const operation = this.headersSent ? undefined : ResponseSlot.get<ServerOperation>(this);
    if (operation) operation.headGiven = args.find((arg): arg is object => typeof arg === "object" && arg !== null);
    const injection = operation?.inject();
    setHeaders(this, injection);
    const result = Reflect.apply(base.writeHead, this, injection ? args.map((arg) => without(injection, arg)) : args);
    operation?.respond(this.statusCode);
    return result;
  };
}

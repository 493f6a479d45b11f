// Bun runs a body that is an async iterator or a direct stream with no async context, so its calls would belong to no request.
//
// Once such a body is in a Response, its source cannot be reached, and reading it through another stream changes the wire.
// So the two constructors are replaced by functions that bind the source. The objects that they return are Bun's own.

import { Response } from "../../runtime/fetch-classes.ts";
import { type Method, replaceClass } from "../../runtime/wrap.ts";
import { type Context, storage } from "../../vocabulary/context.ts";

type Constructor = new (...args: unknown[]) => object;

export function keepContextForLazyBodies(): void {
  const [Responses, Streams] = [Response as Constructor, ReadableStream as Constructor];

  // Bun prints an object under the name that its constructor has in the source, and no minifier changes a key.
  const { Response: response, ReadableStream: stream }: Record<"Response" | "ReadableStream", Method> = {
    Response: function (body: unknown, init: unknown): object {
      if (new.target === response && typeof body === "string") return new Responses(body, init);
      return construct(Responses, response, new.target, [...arguments], inContextIfIterable);
    },
    ReadableStream: function (): object {
      return construct(Streams, stream, new.target, [...arguments], inContextIfDirect);
    },
  };

  function inContextIfIterable(body: object, context: Context): object {
    if (body instanceof Streams) return body;
    const isGenerating = Object.prototype.toString.call(body) === "[object AsyncGeneratorFunction]";
    const iterate = isGenerating ? body : Reflect.get(body, Symbol.asyncIterator);
    if (typeof iterate !== "function" || "pipe" in body) return body;
    return { [Symbol.asyncIterator]: () => inContext(iterate.call(body), context) };
  }

  if (globalThis.Response === Response) replaceClass(globalThis, "Response", response);
  replaceClass(globalThis, "ReadableStream", stream);
  const web = require("node:stream/web");
  if (web.ReadableStream === Streams) web.ReadableStream = stream;
}

function construct(
  original: Constructor,
  replacement: Method,
  target: unknown,
  args: unknown[],
  bind: (source: object, context: Context) => object,
): object {
  if (target === undefined) return Reflect.apply(original, undefined, args);
  const [source, context] = [args[0], storage.getStore()];
  if (context !== undefined && Object(source) === source) args[0] = bind(source as object, context);
  return Reflect.construct(original, args, (target === replacement ? original : target) as Constructor);
}

function inContextIfDirect(source: object, context: Context): object {
  return Object.getOwnPropertyDescriptor(source, "type")?.value === "direct" ? inContext(source, context) : source;
}

/** Reads like `source`, whose methods run in the context with `source` as their `this`. */
function inContext(source: object, context: Context): object {
  if (Object(source) !== source) return source;
  const get = (_: object, key: PropertyKey): unknown => {
    const value: unknown = Reflect.get(source, key);
    if (typeof value !== "function") return value;
    return (...args: unknown[]) => storage.run(context, Reflect.apply, value, source, args);
  };
  // A frozen target would have to give its own methods.
  return new Proxy({}, { get, has: (_, key) => key in source });
}

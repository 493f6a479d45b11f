// Learning about a Response's body on Bun without changing what Bun sends.
//
// The obvious ways all do: reading `body` can change the type or the framing, `clone` tees a stream, and even reading
// `headers` turns a sliced file's 206 into a 200. So the body is first classified by means that touch nothing.

import { builtin } from "../realm.ts";
import { isBun, isBunSince } from "../runtime.ts";
import { operationOf } from "../slot.ts";

/** Before 1.4, Bun counts the expected length of a stream as memory, and `inspect` does not show streams. */
const streamsAreVisible = isBunSince("1.4.0");
/** Before 1.5, cloning a non-ASCII string makes Bun send it as application/octet-stream. */
const cloneKeepsType = isBunSince("1.5.0");

/** From 1.5, a Response made from another's options gets the type of the other's body as a header. */
const copiesImpliedType = isBunSince("1.5.0");

/** The first two bytes of BMP, GIF, JPEG, PNG and TIFF. */
const IMAGE_STARTS = [0x424d, 0x4749, 0xffd8, 0x8950, 0x4949, 0x4d4d];
const BLOB_SHOWN = /\n {2}(Blob|File) \((?:(\d+) bytes?\))?/;

const responses = isBun ? Response.prototype : undefined;

let memoryOf: (value: object) => number;
let emptyResponse = -1;

/** Bytes of memory that the body holds. More than 0 means a string or a buffer; 0 can be anything else. */
export function bufferedBytes(response: Response): number {
  if (emptyResponse < 0) {
    // A bundler that targets Node would fail to resolve a `require` of it.
    memoryOf = (process.getBuiltinModule("bun:jsc") as typeof import("bun:jsc")).estimateShallowMemoryUsageOf;
    emptyResponse = memoryOf(new Response());
  }
  const { url, statusText } = response;
  // Each property on the object counts as a byte, and so does our own private field.
  const properties = Reflect.ownKeys(response).length + (operationOf(response) === undefined ? 0 : 1);
  return memoryOf(response) - emptyResponse - properties - url.length - (statusText === "" ? 0 : textBytes(statusText));
}

/** How Bun holds a status text beyond ASCII depends on its version, so that is measured. */
function textBytes(statusText: string): number {
  if (statusText === "OK" || Buffer.byteLength(statusText) === statusText.length) return statusText.length;
  return memoryOf(new Response(null, { statusText })) - emptyResponse;
}

/** The quick test, true of most responses. A subclass may have private fields, which cannot be counted. */
export function isInMemory(response: Response): boolean {
  return streamsAreVisible && Object.getPrototypeOf(response) === responses && bufferedBytes(response) > 0;
}

export type BodyKind = "blob" | "file" | "stream" | "unknown";

/** The slow test. It makes Bun create the response's headers, as reading them does. */
export function inspectBody(response: Response): BodyKind {
  const shown = show(response);
  if (BLOB_SHOWN.test(shown)) return "blob";
  if (shown.includes("\n  FileRef (")) return "file";
  return streamsAreVisible && shown.includes("\n  ReadableStream {") ? "stream" : "unknown";
}

/** Whether the application gave the response any header, learnt from a copy so that none is created. */
export function hasOwnHeaders(response: Response): boolean {
  const init = response as ResponseInit;
  if (!copiesImpliedType) return new Response(null, init).headers.count > 0;
  // These two copy only real headers, and add one of their own. `redirect` refuses most statuses.
  if (response.status === 200) return Response.redirect("/", init).headers.count > 1;
  const { headers } = Response.json(null, init);
  return headers.count > 1 || headers.get("content-type") !== "application/json;charset=utf-8";
}

/** A copy of the headers that the application gave a Request. Reading `headers` would add its body's type to them. */
export function ownHeaders(request: Request): Headers {
  const init = request as ResponseInit;
  const isTypeImplied = copiesImpliedType && !Response.redirect("/", init).headers.has("content-type");
  const { headers } = new Response(null, init);
  if (isTypeImplied) headers.delete("content-type");
  return headers;
}

/** A view of a body that is in memory or in a file. */
export function peekBlob(response: Response): Blob {
  return Bun.peek(response.clone().blob()) as Blob;
}

export interface Measurement {
  /** -1 where unknown. */
  size: number;
  isText?: boolean;
  /** A body that must go out in a new Response, because measuring it changed the old one. */
  body?: Uint8Array | string;
}

/** Measures a body in memory. Where looking is unsafe, Bun prints exact sizes up to 511 bytes. */
export function measure(response: Response): Measurement {
  if (!cloneKeepsType && !response.headers.has("content-type")) {
    return { size: Number(BLOB_SHOWN.exec(show(response))?.[2] ?? -1) };
  }
  // Only an ASCII string is cloned as it is. Any other body moves into a blob, which then counts as no memory.
  const copy = response.clone() as Response;
  const ascii = bufferedBytes(copy);
  if (ascii > 0) return { size: ascii, isText: true };
  const blob = Bun.peek(copy.blob()) as Blob;
  const [size, held] = [blob.size, bufferedBytes(response)];
  const isText = held > 0 && held !== size;
  if (held === 0 || response.headers.has("content-type")) return { size, isText };
  // Bun guesses the type of a blob that starts like an image, as it does not for a string or a buffer.
  const [first = 0, second = 0] = Bun.peek(blob.slice(0, 2).bytes()) as Uint8Array;
  if (!IMAGE_STARTS.includes((first << 8) | second)) return { size, isText };
  // A wide string can be as long in UTF-8 as in memory, as no image is.
  const bytes = Bun.peek(blob.bytes()) as Uint8Array;
  const { isUtf8 } = builtin("buffer");
  const text = isUtf8(bytes) ? new TextDecoder().decode(bytes) : "";
  const wasString = text !== "" && (isText || text.length * 2 === size);
  return { size, isText: wasString, body: wasString ? text : bytes };
}

/** Calls back when a streamed body has closed or failed. It adds no reader and no pipe. */
export function whenStreamEnds(response: Response, ended: (error?: unknown) => void): void {
  const stream = builtin("stream");
  stream.finished(response.body as unknown as NodeJS.ReadableStream, ended);
}

function show(response: Response): string {
  return Bun.inspect(response, { colors: false, depth: 1 });
}

// Learning about a Response's body on Bun without changing what Bun sends.
//
// The obvious ways all do: reading `body` can change the type or the framing, `clone` tees a stream, and even reading
// `headers` turns a sliced file's 206 into a 200. So the body is first classified by means that touch nothing.

import { builtin } from "../builtin.ts";
import { Request, Response } from "../fetch-classes.ts";
import { probe } from "../probe.ts";
import { operationOf } from "../slot.ts";
import { isBun, isBunSince } from "../version.ts";

/** Before 1.4, Bun counts the expected length of a stream as memory, and `inspect` does not show streams. */
const streamsAreVisible = isBunSince("1.4.0");
/** Before 1.5, cloning a non-ASCII string makes Bun send it as application/octet-stream. */
const cloneKeepsType = isBunSince("1.5.0");

/** From 1.5, a Response made from another's options gets the type of the other's body as a header. */
const copiesImpliedType = isBunSince("1.5.0");

/** The first two bytes of BMP, GIF, JPEG, PNG and TIFF. */
const IMAGE_STARTS = [0x424d, 0x4749, 0xffd8, 0x8950, 0x4949, 0x4d4d];
const BLOB_SHOWN = /\n {2}(Blob|File) \((?:(\d+) bytes?\))?/;

const UNSEEN = "Bun's files and streams have no size, and get injected headers only if they have their own";

const responses = isBun ? Response.prototype : undefined;

let memoryOf: (value: object) => number;
let emptyResponse: number;
let readBlob: (this: Response) => Promise<Blob>;

const sliceOfFile = (): Response => new Response(Bun.file(process.execPath).slice(0, 8));

const measuresMemory = probe(
  "estimateShallowMemoryUsageOf",
  "Bun's responses cost more to observe, and have no size",
  () => {
    // A bundler that targets Node would fail to resolve a `require` of it.
    memoryOf = (process.getBuiltinModule("bun:jsc") as typeof import("bun:jsc")).estimateShallowMemoryUsageOf;
    emptyResponse = memoryOf(new Response());
    const tagged = Object.assign(new Response("12345678", { statusText: "Made", headers: { a: "1" } }), { tag: 1 });
    return bodyMemory(tagged) === 8 && bodyMemory(sliceOfFile()) === 0;
  },
);

const showsBodies = probe("Bun.inspect of a Response", UNSEEN, () => {
  const kinds = [new Response("a"), sliceOfFile(), new Response(new ReadableStream())].map(kindShown);
  return kinds.join() === `blob,file,${streamsAreVisible ? "stream" : "unknown"}`;
});

const readsAtOnce = probe("Response.prototype.blob", UNSEEN, () => {
  // The application may replace it later.
  readBlob = Response.prototype.blob;
  const blob = takeBlob(new Response(String.fromCharCode(0xe9)));
  return (
    blob instanceof Blob && Bun.peek(blob.bytes()) instanceof Uint8Array && takeBlob(sliceOfFile()) instanceof Blob
  );
});

const copiesHeaders = probe(
  "A copy of a Response's headers",
  "Bun's files and streams get no injected header, and fetch of a Request may go unobserved",
  () => {
    const body = new Blob(["a"], { type: "text/html" });
    const made = [200, 201]
      .flatMap((status) => [{ status }, { status, headers: { a: "1" } }])
      .map((init) => new Response(body, init));
    const request = new Request("http://localhost/", { method: "POST", body, headers: { a: "1" } });
    return made.map(copyShowsHeaders).join() === "false,true,false,true" && copyOfHeaders(request).get("a") === "1";
  },
);

/** Whether a body that is not known to be in memory may be looked at, and put back as it was. */
export function canInspect(): boolean {
  return showsBodies() && readsAtOnce() && copiesHeaders();
}

/** Bytes of memory that the body holds. More than 0 means a string or a buffer; 0 can be anything else. */
export function bufferedBytes(response: Response): number {
  return measuresMemory() ? bodyMemory(response) : 0;
}

function bodyMemory(response: Response): number {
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
  return showsBodies() ? kindShown(response) : "unknown";
}

function kindShown(response: Response): BodyKind {
  const shown = show(response);
  if (BLOB_SHOWN.test(shown)) return "blob";
  if (shown.includes("\n  FileRef (")) return "file";
  return streamsAreVisible && shown.includes("\n  ReadableStream {") ? "stream" : "unknown";
}

/** Whether the application gave the response any header, learnt from a copy so that none is created. False if unknown. */
export function hasOwnHeaders(response: Response): boolean {
  return copiesHeaders() && copyShowsHeaders(response);
}

function copyShowsHeaders(response: Response): boolean {
  const init = response as ResponseInit;
  if (!copiesImpliedType) return new Response(null, init).headers.count > 0;
  // These two copy only real headers, and add one of their own. `redirect` refuses most statuses.
  if (response.status === 200) return Response.redirect("/", init).headers.count > 1;
  const { headers } = Response.json(null, init);
  return headers.count > 1 || headers.get("content-type") !== "application/json;charset=utf-8";
}

/** A copy of the headers that the application gave a Request. Reading `headers` would add its body's type. May throw. */
export function ownHeaders(request: Request): Headers {
  if (!copiesHeaders()) throw new Error("The headers of a Request cannot be read without changing them");
  return copyOfHeaders(request);
}

function copyOfHeaders(request: Request): Headers {
  const init = request as ResponseInit;
  const isTypeImplied = copiesImpliedType && !Response.redirect("/", init).headers.has("content-type");
  const { headers } = new Response(null, init);
  if (isTypeImplied) headers.delete("content-type");
  return headers;
}

/** Uses up a body that is in memory or in a file. Ask `canInspect` first. */
export function takeBlob(response: Response): Blob {
  return Bun.peek(readBlob.call(response)) as Blob;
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
  if (!measuresMemory() || !readsAtOnce() || !copiesHeaders()) return { size: -1 };
  if (!cloneKeepsType && !response.headers.has("content-type")) {
    return { size: showsBodies() ? Number(BLOB_SHOWN.exec(show(response))?.[2] ?? -1) : -1 };
  }
  // Only an ASCII string is cloned as it is. Any other body moves into a blob, which then counts as no memory.
  const copy = response.clone() as Response;
  const ascii = bufferedBytes(copy);
  if (ascii > 0) return { size: ascii, isText: true };
  const blob = takeBlob(copy);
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

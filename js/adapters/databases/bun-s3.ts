// `Bun.S3Client`, `Bun.s3` and the files that they give. Each call is one operation, however many requests Bun makes for it.

import { DatabaseOperation } from "../../lifecycle/database.ts";
import { builtin } from "../../runtime/builtin.ts";
import { attempt } from "../../runtime/fault.ts";
import { isBunSince } from "../../runtime/version.ts";
import { type Method, wrap } from "../../runtime/wrap.ts";
import type { Switch } from "../switch.ts";
import { begin, type Call, guarded, promising, shadow } from "./calls.ts";

/** The S3 operation behind each method of a client or a file. */
const OPERATIONS: Record<string, string> = {
  ...Object.fromEntries(
    ["text", "json", "arrayBuffer", "bytes", "formData", "stream"].map((name) => [name, "GetObject"]),
  ),
  write: "PutObject",
  writer: "PutObject",
  delete: "DeleteObject",
  unlink: "DeleteObject",
  exists: "HeadObject",
  stat: "HeadObject",
  size: "HeadObject",
  list: "ListObjectsV2",
};

let files: object | undefined;

function describe(file: Bun.S3File, name: string): DatabaseOperation {
  const call = new DatabaseOperation("bun-s3", "s3");
  const [bucket, path = ""] = [file.bucket, file.name];
  const url = urlOf(file);
  call.text = OPERATIONS[name] as string;
  call.locate(url?.hostname, url?.port || (url?.protocol === "http:" ? 80 : 443), bucket);
  // Without a bucket among its options, a path begins with one.
  const isInPath = path.startsWith(`${bucket}/`) && !url?.pathname.startsWith(`/${bucket}/${bucket}/`);
  if (name !== "list") call.key = isInPath ? path.slice(`${bucket}/`.length) : path;
  return call;
}

/** Signing is the documented way to learn where a file is. The signature is thrown away. */
function urlOf(file: Bun.S3File): URL | undefined {
  try {
    return new URL(file.presign());
  } catch {
    return undefined;
  }
}

export function callBunS3(power: Switch, name: string, method: Method, owner: Bun.S3Client, args: IArguments): unknown {
  if (name === "file") {
    const file = Reflect.apply(method, owner, args);
    if (files === undefined) attempt(() => patchFiles(Object.getPrototypeOf(file), power));
    return file;
  }
  const call = begin(power, () => {
    const [target, options] = [name === "list" ? "-" : args[0], args[name === "write" ? 2 : 1]];
    const maker = owner instanceof Bun.S3Client ? owner : Bun.S3Client;
    try {
      return describe(typeof target === "string" ? maker.file(target, options) : target, name);
    } catch {
      // Bun is about to refuse these arguments too.
      return undefined;
    }
  });
  return promising(call, method, owner, args);
}

/** Most of a file's methods are those of `Blob`, which stay as they are. */
function patchFiles(prototype: object, power: Switch): void {
  files = prototype;
  const isFile = (value: unknown): value is Bun.S3File =>
    Object.prototype.isPrototypeOf.call(prototype, value as object);
  for (const name of Object.keys(OPERATIONS).filter((each) => each !== "size" && each in prototype)) {
    const observe = name === "stream" ? download : name === "writer" ? upload : promising;
    const own = Object.getOwnPropertyDescriptor(prototype, name);
    Reflect.defineProperty(
      prototype,
      name,
      own
        ? { writable: true }
        : { value: Reflect.get(prototype, name), writable: true, configurable: true, enumerable: true },
    );
    wrap(
      prototype,
      name,
      (base) =>
        function (this: unknown) {
          const call = isFile(this) ? begin(power, () => describe(this, name)) : undefined;
          return observe(call, base[name] as Method, this, arguments);
        },
    );
  }
  wrap(
    Bun,
    "write",
    (base) =>
      function (this: unknown, target: unknown) {
        return promising(
          isFile(target) ? begin(power, () => describe(target, "write")) : undefined,
          base.write,
          this,
          arguments,
        );
      },
  );
}

/** Bun 1.3 cannot tell when a stream ends without reading it. */
function download(call: Call, method: Method, file: unknown, args: IArguments): unknown {
  const stream = guarded<NodeJS.ReadableStream>(call?.open(), method, file, args);
  if (!isBunSince("1.4.0")) call?.succeed();
  else if (call !== undefined) attempt(() => builtin("stream").finished(stream, (error) => call.settle(error)));
  return stream;
}

/** An upload lasts from `writer` until `end` is done. Hooks hear of it at `end`, which a writer may never reach. */
function upload(call: Call, method: Method, file: unknown, args: IArguments): unknown {
  const writer = guarded<object>(call, method, file, args);
  if (call === undefined) return writer;
  shadow(
    writer,
    ["end"],
    (end) =>
      function (this: unknown) {
        return promising(call, end, this, arguments);
      },
  );
  return writer;
}

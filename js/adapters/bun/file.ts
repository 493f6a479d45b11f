// What Bun will send for a file body. It decides the status and the length after the handler has returned, and tells no one.

import { builtin } from "../../runtime/builtin.ts";
import { isBunSince } from "../../runtime/version.ts";

const answersRanges = isBunSince("1.3.13");
const honoursIfRange = isBunSince("1.4.0");
const SINGLE_RANGE = /^bytes=\s*(\d*)\s*-\s*(\d*)$/i;

export interface FileOutcome {
  status: number;
  /** -1 where unknown. */
  size: number;
  isSlice: boolean;
}

/** Throws the file system's error if Bun will fail to open the file too. */
export function predictFile(file: Bun.BunFile, request: Request, response: Response, hasHeaders: boolean): FileOutcome {
  const { status, headers } = response;
  if (file.name === undefined) return { status, size: -1, isSlice: false };
  const stats = builtin("fs").statSync(file.name);
  if (stats.isDirectory()) throw new Error(`Cannot send the directory ${file.name} as a response`);
  if (!stats.isFile()) return { status, size: -1, isSlice: false };

  const size = Math.min(file.size, stats.size);
  if (size < stats.size)
    return { status: !hasHeaders || headers.has("content-range") ? 206 : status, size, isSlice: true };

  const [, from = "", to = ""] = SINGLE_RANGE.exec(request.headers.get("range") ?? "") ?? [];
  const condition = honoursIfRange ? request.headers.get("if-range") : null;
  const holds = condition === null || condition === headers.get("etag") || condition === headers.get("last-modified");
  const applies = answersRanges && status === 200 && holds && !headers.has("content-range") && request.method === "GET";
  if (!applies || (from === "" && to === "") || (from !== "" && to !== "" && Number(from) > Number(to))) {
    return { status, size, isSlice: false };
  }
  const first = from === "" ? Math.max(0, size - Number(to)) : Number(from);
  const last = from === "" || to === "" ? size - 1 : Math.min(Number(to), size - 1);
  return first < size
    ? { status: 206, size: last - first + 1, isSlice: false }
    : { status: 416, size: 0, isSlice: false };
}

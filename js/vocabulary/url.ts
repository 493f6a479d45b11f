// Reading URLs without `new URL`, which costs more than the rest of a request's start and throws on what clients send.

import { rules } from "../runtime/addon.ts";

/** A Host header, or the same part of a URL, that made sense. */
export interface Authority {
  address: string;
  /** Absent where the scheme implies it. */
  port: number | undefined;
}

const AUTHORITY = /^(?:\[([\da-f:.]{2,45})\]|([\w.~-]{1,255}))(?::(\d{1,5}))?$/i;
const SIGNED_KEYS = rules.signedQueryKeys.join("|");
// What hooks get. Exports get the wider rule of src/redaction/, and a property test holds the two equal where they overlap.
const SIGNED_VALUE = new RegExp(`((?:^|[?&#])(?:${SIGNED_KEYS})=)[^\\0- &#"]*`, "g");
const CREDENTIALS = /:\/\/[^\0- /?#]*@/g;
const MAY_HOLD_SECRET = new RegExp(`@|(?:${SIGNED_KEYS})=`);

/** What stands before the host in a URL that had credentials. */
export const REDACTED_CREDENTIALS = `${rules.redacted}:${rules.redacted}@`;

// One entry for servers and one for clients: nearly every request repeats the one before it.
const recent: { text: string; parsed: Authority | undefined }[] = [];

export function parseAuthority(text: string, cacheSlot: number): Authority | undefined {
  const last = recent[cacheSlot];
  if (last !== undefined && last.text === text) return last.parsed;
  const match = AUTHORITY.exec(text);
  const port = match?.[3] === undefined ? undefined : Number(match[3]);
  const parsed =
    match && port !== 0 && (port ?? 0) <= 65535 ? { address: (match[1] ?? match[2]) as string, port } : undefined;
  recent[cacheSlot] = { text, parsed };
  return parsed;
}

export function portOf(authority: Authority | undefined, scheme: string): number {
  return authority?.port ?? (scheme === "https" ? 443 : 80);
}

/** Redacts every URL in a text, such as a query or an error's message. */
export function redact(text: string): string {
  if (!MAY_HOLD_SECRET.test(text)) return text;
  return text.replace(CREDENTIALS, `://${REDACTED_CREDENTIALS}`).replace(SIGNED_VALUE, `$1${rules.redacted}`);
}

/** A host as it stands in an authority, where an IPv6 address needs brackets. */
export function bracketed(host: string): string {
  return host.includes(":") && !host.startsWith("[") ? `[${host}]` : host;
}

/** A target less its query and fragment. */
export function pathOf(url: string): string {
  const end = url.search(/[?#]/);
  return end < 0 ? url : url.slice(0, end);
}

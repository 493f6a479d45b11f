// Reading URLs without `new URL`, which costs more than the rest of a request's start and throws on what clients send.

import { rules } from "../native.ts";

/** A Host header, or the same part of a URL, that made sense. */
export interface Authority {
  address: string;
  /** Absent where the scheme implies it. */
  port: number | undefined;
}

const AUTHORITY = /^(?:\[([\da-f:.]{2,45})\]|([\w.~-]{1,255}))(?::(\d{1,5}))?$/i;
const SIGNED_KEYS = rules.signedQueryKeys.join("|");
const MAY_BE_SIGNED = new RegExp(`(?:${SIGNED_KEYS})=`);
const SIGNED_IN_QUERY = new RegExp(`((?:^|&)(?:${SIGNED_KEYS})=)[^&]*`, "g");
const SIGNED_IN_TEXT = new RegExp(`([?&](?:${SIGNED_KEYS})=)[^&#\\s"]*`, "g");
const CREDENTIALS_IN_TEXT = /:\/\/[^/?#\s]*@/g;

/** What stands before the host in a URL that had credentials. */
export const REDACTED_CREDENTIALS = `${rules.redacted}:${rules.redacted}@`;

// One entry for servers and one for clients: nearly every request repeats the one before it.
const recent: { text: string; parsed: Authority | undefined }[] = [];

export function parseAuthority(text: string, cacheSlot: number): Authority | undefined {
  const last = recent[cacheSlot];
  if (last !== undefined && last.text === text) return last.parsed;
  const match = AUTHORITY.exec(text);
  const port = match?.[3] === undefined ? undefined : Number(match[3]);
  const parsed = match && (port ?? 0) <= 65535 ? { address: (match[1] ?? match[2]) as string, port } : undefined;
  recent[cacheSlot] = { text, parsed };
  return parsed;
}

export function redactQuery(query: string): string {
  return MAY_BE_SIGNED.test(query) ? query.replace(SIGNED_IN_QUERY, `$1${rules.redacted}`) : query;
}

/** Redacts every URL in a text, such as an error's message. */
export function redactText(text: string): string {
  return text.replace(CREDENTIALS_IN_TEXT, `://${REDACTED_CREDENTIALS}`).replace(SIGNED_IN_TEXT, `$1${rules.redacted}`);
}

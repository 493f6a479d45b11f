// An origin, whole and in parts. Nearly every request has the origin of the one before it, so the last of each kind is kept.

export interface Origin {
  /** `scheme://authority` */
  readonly text: string;
  readonly scheme: string;
  readonly authority: string;
}

const recent: Origin[] = [];

export function joinOrigin(scheme: string, authority: string, kind: number): Origin {
  const last = recent[kind];
  if (last !== undefined && last.authority === authority && last.scheme === scheme) return last;
  recent[kind] = { text: `${scheme}://${authority}`, scheme, authority };
  return recent[kind];
}

/** `text` may end in a slash. */
export function splitOrigin(text: string, kind: number): Origin {
  const last = recent[kind];
  if (last !== undefined && last.text === text) return last;
  const hostStart = text.indexOf("://") + 3;
  return joinOrigin(text.slice(0, hostStart - 3), text.slice(hostStart).replace(/\/$/, ""), kind);
}

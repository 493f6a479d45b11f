// The W3C `traceparent` header: version, trace id, parent id and flags, at fixed offsets.

const VALID = /^(?:00(?=.{53}$)|(?!00|ff)[\da-f]{2})-(?!0{32})[\da-f]{32}-(?!0{16})[\da-f]{16}-[\da-f]{2}(?:$|-[^,]*$)/;

/** Whether a trimmed value is valid. Two headers, joined with a comma, are not. */
export function isTraceparent(value: string): boolean {
  return VALID.test(value);
}

export function traceIdOf(traceparent: string): string {
  return traceparent.slice(3, 35);
}

export function spanIdOf(traceparent: string): string {
  return traceparent.slice(36, 52);
}

export function flagsOf(traceparent: string): number {
  return hexDigit(traceparent.charCodeAt(53)) * 16 + hexDigit(traceparent.charCodeAt(54));
}

function hexDigit(code: number): number {
  return code <= 57 ? code - 48 : code - 87;
}

// The W3C `traceparent` header: version, trace id, parent id and flags, at fixed offsets.
// It is checked by table, which takes a third of the time of the equivalent regular expression.

const HYPHEN = 45;
const NOT_HEX = 16;

const DIGITS = new Uint8Array(256).fill(NOT_HEX);
for (let digit = 0; digit < 16; digit++) DIGITS[digit.toString(16).charCodeAt(0)] = digit;

/** Whether a trimmed value is valid. Two headers, joined with a comma, are not. */
export function isTraceparent(value: string): boolean {
  if (value.length < 55 || orDigits(value, 0, 2) >= NOT_HEX || orDigits(value, 53, 55) >= NOT_HEX) return false;
  if (value.charCodeAt(2) !== HYPHEN || value.charCodeAt(35) !== HYPHEN || value.charCodeAt(52) !== HYPHEN)
    return false;
  const version = byteAt(value, 0);
  // Later versions may add fields.
  if (value.length > 55 && (version === 0 || value.charCodeAt(55) !== HYPHEN || value.includes(","))) return false;
  return version !== 255 && isId(value, 3, 35) && isId(value, 36, 52);
}

export function traceIdOf(traceparent: string): string {
  return traceparent.slice(3, 35);
}

export function spanIdOf(traceparent: string): string {
  return traceparent.slice(36, 52);
}

export function flagsOf(traceparent: string): number {
  return byteAt(traceparent, 53);
}

/** Whether a range of `text` is lower-case hex and not all zeros. */
export function isId(text: string, from: number, to: number): boolean {
  const digits = orDigits(text, from, to);
  return digits !== 0 && digits < NOT_HEX;
}

function byteAt(text: string, at: number): number {
  return orDigits(text, at, at + 1) * 16 + orDigits(text, at + 1, at + 2);
}

/** The values of a range's hex digits, or-ed together. Any other character makes it NOT_HEX or more. */
function orDigits(text: string, from: number, to: number): number {
  const table = DIGITS;
  let digits = 0;
  for (let i = from; i < to; i++) {
    const code = text.charCodeAt(i);
    digits |= (table[code & 255] as number) | (code & 0xff00);
  }
  return digits;
}

// The W3C `traceparent` header: version, trace id, parent id and flags, at fixed offsets.
//
// One loop checks it and turns its ids into numbers, by table. A request then needs no string of its own for an id.

const LENGTH = 55;
const HYPHEN = 16;
const OTHER = 32;

/** What `readTraceparent` read last: the trace id's four words, the parent id's two, and the other fields. */
export const words = new Int32Array(9);
const [VERSION, FLAGS, UNUSED] = [6, 7, 8];

/** For each character code, its value as a hex digit, HYPHEN or OTHER. */
const VALUES = new Uint8Array(128).fill(OTHER);
for (let digit = 0; digit < 16; digit++) VALUES[digit.toString(16).charCodeAt(0)] = digit;
VALUES["-".charCodeAt(0)] = HYPHEN;

/** For each position, its word, plus HYPHEN where one belongs. */
const SHAPE = new Uint8Array(LENGTH)
  .fill(UNUSED | HYPHEN)
  .fill(VERSION, 0, 2)
  .fill(FLAGS, 53);
for (let word = 0; word < 6; word++) SHAPE.fill(word, startOf(word), startOf(word) + 8);

function startOf(word: number): number {
  return 3 + 8 * word + (word >> 2);
}

/** The flags of a trimmed value, or -1 if it is invalid. Two headers, joined with a comma, are. */
export function readTraceparent(value: string): number {
  if (value.length < LENGTH) return -1;
  let bits = 0;
  let wrong = 0;
  for (let i = 0; i < LENGTH; i++) {
    const code = value.charCodeAt(i);
    const digit = VALUES[code & 127] as number;
    const shape = SHAPE[i] as number;
    wrong |= (digit ^ shape) | (code & ~127);
    bits = (bits << 4) | (digit & 15);
    words[shape & 15] = bits;
  }
  const version = word(VERSION) & 255;
  if (wrong >= HYPHEN || version === 255 || (word(0) | word(1) | word(2) | word(3)) === 0 || (word(4) | word(5)) === 0)
    return -1;
  // Later versions may add fields.
  if (value.length > LENGTH && (version === 0 || value[LENGTH] !== "-" || value.includes(","))) return -1;
  return word(FLAGS) & 255;
}

/** Counted repeats are slow in V8, so the lengths are checked apart. */
const USUAL = /^00-0*[1-9a-f][\da-f]*-0*[1-9a-f][\da-f]*-0[0-3]$/;

/** `readTraceparent` for a caller that needs no words. For the usual form, it saves 80 ns on Node. */
export function checkTraceparent(value: string): number {
  const isUsual = value.length === LENGTH && value[35] === "-" && USUAL.test(value);
  return isUsual ? value.charCodeAt(LENGTH - 1) & 3 : readTraceparent(value);
}

export function word(index: number): number {
  return words[index] as number;
}

const written = Buffer.from("00-".padEnd(LENGTH - 3, "-").concat("-00"), "latin1");
const DIGITS = Buffer.from("0123456789abcdef", "latin1");

/** The header for the ids in `words`. */
export function writeTraceparent(flags: number): string {
  for (let index = 0; index < 6; index++) {
    const start = startOf(index);
    for (let at = start + 7, bits = word(index); at >= start; at--, bits >>= 4)
      written[at] = DIGITS[bits & 15] as number;
  }
  written[LENGTH - 1] = DIGITS[flags & 15] as number;
  return written.toString("latin1");
}

export function traceIdOf(traceparent: string): string {
  return traceparent.slice(3, 35);
}

export function spanIdOf(traceparent: string): string {
  return traceparent.slice(36, 52);
}

/** Whether these are a valid trace id and span id. If so, they are left in `words`. */
export function readIds(traceId: string, spanId: string): boolean {
  return traceId.length === 32 && spanId.length === 16 && readTraceparent(`00-${traceId}-${spanId}-00`) === 0;
}

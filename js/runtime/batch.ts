// Writes records as numbers and one text, which cross into Rust in one call. `src/batch.rs` defines the layout.

import { layout } from "./addon.ts";

export type Value = string | number | boolean | bigint | null | Uint8Array | Value[] | Map<string, Value>;

/** Key, value, key, value, up to `length`, and how many more did not fit. */
export interface Entries {
  readonly entries: Value[];
  readonly length: number;
  readonly dropped: number;
}

const INITIAL_NUMBERS = 8192;
/** More numbers than a record has outside its attributes, events and links. */
export const FIXED_NUMBERS = 64;
const REMEMBERED_STRINGS = 256;
const LONGEST_REMEMBERED = 256;

const { number: NUMBER, repeat: REPEAT } = layout;

export class BatchWriter {
  protected numbers = new Float64Array(INITIAL_NUMBERS);
  protected count = 0;
  protected text = "";
  private strings = 0;
  /** Strings already in `text`, by a cheap hash, and the tag that repeats each. Keys, methods and hosts mostly are. */
  private readonly remembered = new Array<string>(REMEMBERED_STRINGS).fill("");
  private readonly repeats = new Int32Array(REMEMBERED_STRINGS);
  private readonly recurrences = new Map<string, number>();

  /** Empties the batch. The numbers stay valid until the next write. */
  protected take(): [numbers: Float64Array, count: number, text: string] {
    const { numbers, count, text } = this;
    this.count = this.strings = 0;
    this.remembered.fill("");
    this.recurrences.clear();
    this.text = "";
    if (numbers.length > 16 * INITIAL_NUMBERS) this.numbers = new Float64Array(INITIAL_NUMBERS);
    // Bun 1.3 would swallow what follows a lone surrogate, and so shift every later string.
    return [numbers, count, text.toWellFormed()];
  }

  /** Plain values are written in the loop, which saves 100 ns for ten of them. */
  protected attributes({ entries, length, dropped }: Entries): void {
    const room = FIXED_NUMBERS + 2 * length;
    this.reserve(room);
    let { numbers, count } = this;
    numbers[count++] = dropped;
    numbers[count++] = length >> 1;
    for (let i = 0; i < length; i++) {
      const entry = entries[i] as Value;
      if (typeof entry === "string") {
        numbers[count++] = this.tagOf(entry);
      } else if (typeof entry === "number") {
        numbers[count++] = NUMBER;
        numbers[count++] = entry;
      } else if (typeof entry === "boolean") {
        numbers[count++] = entry ? layout.yes : layout.no;
      } else {
        this.count = count;
        this.value(entry);
        this.reserve(room);
        ({ numbers, count } = this);
      }
    }
    this.count = count;
  }

  protected value(value: Value): void {
    this.reserve(FIXED_NUMBERS);
    if (typeof value === "string") {
      this.string(value);
    } else if (typeof value === "number") {
      this.number(NUMBER);
      this.number(value);
    } else if (typeof value === "boolean") {
      this.number(value ? layout.yes : layout.no);
    } else if (value === null) {
      this.number(layout.empty);
    } else if (Array.isArray(value)) {
      this.number(layout.list);
      this.number(value.length);
      for (const item of value) this.value(item);
    } else if (value instanceof Map) {
      this.number(layout.map);
      this.number(value.size);
      for (const entry of value) for (const part of entry) this.value(part);
    } else {
      this.number(typeof value === "bigint" ? layout.bigInteger : layout.bytes);
      this.string(typeof value === "bigint" ? String(value) : Buffer.from(value).toString("latin1"));
    }
  }

  protected string(text: string): void {
    this.number(this.tagOf(text));
  }

  /** A string of any length that is likely to come again, such as a statement. It crosses once in each batch. */
  protected recurring(text: string): void {
    let tag = this.recurrences.get(text);
    if (tag === undefined) {
      tag = this.tagOf(text);
      this.recurrences.set(text, tag > 0 ? REPEAT - (this.strings - 1) : tag);
    }
    this.number(tag);
  }

  /** The number that stands for a string, which joins the text unless it is known to be there. */
  protected tagOf(text: string): number {
    const { length } = text;
    if (length === 0) return 0;
    if (length <= LONGEST_REMEMBERED) {
      const slot =
        (length * 37 + text.charCodeAt(length >> 1) * 11 + text.charCodeAt(length - 1)) & (REMEMBERED_STRINGS - 1);
      if (this.remembered[slot] === text) return this.repeats[slot] as number;
      this.remembered[slot] = text;
      this.repeats[slot] = REPEAT - this.strings;
    }
    // Half of a surrogate pair at the end would fuse with another half at the start of the next string.
    this.text += (text.charCodeAt(length - 1) & 0xfc00) === 0xd800 ? text.toWellFormed() : text;
    this.strings++;
    return length;
  }

  protected number(value: number): void {
    this.numbers[this.count++] = value;
  }

  protected reserve(room: number): void {
    if (this.count + room > this.numbers.length) this.grow(room);
  }

  private grow(room: number): void {
    const larger = new Float64Array(2 * this.numbers.length + room);
    larger.set(this.numbers);
    this.numbers = larger;
  }
}

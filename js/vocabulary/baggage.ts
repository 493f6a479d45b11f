// W3C Baggage. Most requests only pass it on, so the header is decoded only if the application asks for an entry.

import { native } from "../runtime/addon.ts";
import type { ApiBaggage, ApiBaggageEntry } from "./api-types.ts";

type Entries = Map<string, ApiBaggageEntry>;

export class Baggage implements ApiBaggage {
  readonly #header: string | undefined;
  #entries: Entries | undefined;

  constructor(source: string | Entries) {
    if (typeof source === "string") this.#header = source;
    else this.#entries = source;
  }

  /** Any implementation's baggage as a header, which may still need `native.mergeBaggage` to be valid. */
  static header(baggage: ApiBaggage): string {
    if (#header in baggage && baggage.#header !== undefined) return baggage.#header;
    const entries = baggage.getAllEntries();
    return native.encodeBaggage(entries.map(([key, { value, metadata }]) => [key, value, metadata ?? ""].map(String)));
  }

  #read(): Entries {
    this.#entries ??= new Map(
      native
        .decodeBaggage(this.#header as string)
        .map(([key, value, properties]) => [
          key,
          properties ? { value, metadata: { toString: () => properties } } : { value },
        ]),
    );
    return this.#entries;
  }

  getEntry(key: string): ApiBaggageEntry | undefined {
    const entry = this.#read().get(key);
    return entry && { ...entry };
  }

  getAllEntries(): [string, ApiBaggageEntry][] {
    return [...this.#read()];
  }

  setEntry(key: string, entry: ApiBaggageEntry): Baggage {
    return new Baggage(new Map(this.#read()).set(key, entry));
  }

  removeEntry(key: string): Baggage {
    return this.removeEntries(key);
  }

  removeEntries(...keys: string[]): Baggage {
    return new Baggage(new Map(this.getAllEntries().filter(([key]) => !keys.includes(key))));
  }

  clear(): Baggage {
    return new Baggage(new Map());
  }
}

// A message's headers, in whichever container they came.

import type { HeaderValue, MessageHeaders } from "../../../index.js";
import { invalid } from "../../runtime/invalid.ts";
import { headerText } from "../../vocabulary/header-lists.ts";
import { type Injection, setAll } from "../../vocabulary/injection.ts";

/** The entries of one header: more than one where a carrier spells its name in several ways. */
export type Spellings = [name: string, value: HeaderValue][];

/** A copy of a carrier, by lower-case name. */
export class Carried {
  readonly byName = new Map<string, Spellings>();

  /** `field` is what an error blames. A message with no headers may give `undefined` or `null`. */
  constructor(field: string, carrier: unknown) {
    if (carrier === undefined || carrier === null) return;
    if (typeof carrier !== "object" || Array.isArray(carrier) || ArrayBuffer.isView(carrier)) {
      throw invalid(`${field}: must be an object, a Map or Headers`);
    }
    const entries = Symbol.iterator in carrier ? (carrier as Iterable<Spellings[number]>) : Object.entries(carrier);
    for (const [key, given] of entries) {
      if (given === undefined) continue;
      const [name, value] = [String(key), Array.isArray(given) ? [...given] : given];
      const spellings = this.byName.get(name.toLowerCase());
      const repeated = spellings?.find(([known]) => known === name);
      // Headers gives each Set-Cookie on its own.
      if (repeated) repeated[1] = [repeated[1], value].flat() as HeaderValue;
      else if (spellings) spellings.push([name, value]);
      else this.byName.set(name.toLowerCase(), [[name, value]]);
    }
  }

  /** A header as text, for the propagators. Values that are not text or bytes count as absent. */
  requestHeader(name: string): string | undefined {
    const values = this.byName.get(name)?.flatMap(([, value]) => value as unknown);
    const texts = values?.flatMap((value) => {
      if (value instanceof Uint8Array)
        return Buffer.from(value.buffer, value.byteOffset, value.length).toString("latin1");
      return typeof value === "string" ? value : [];
    });
    return texts?.length ? headerText(texts)?.trim() : undefined;
  }

  set(name: string, value: HeaderValue): void {
    this.byName.set(name.toLowerCase(), [[name, value]]);
  }

  setAll(injection: Injection = []): void {
    setAll(this, injection);
  }

  toHeaders(): MessageHeaders {
    return Object.fromEntries(
      [...this.byName.values()].flat().map(([name, value]) => [name, Array.isArray(value) ? [...value] : value]),
    );
  }
}

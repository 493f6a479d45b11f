// W3C `tracestate`. It stays as received until it is read or sent on, and Rust checks it then.

import { native, rules } from "../runtime/addon.ts";

export class TraceState {
  #header: string;
  #isChecked = false;

  constructor(header: string) {
    this.#header = header;
  }

  serialize(): string {
    if (!this.#isChecked) this.#header = native.normalizeTracestate(this.#header) ?? "";
    this.#isChecked = true;
    return this.#header;
  }

  get(key: string): string | undefined {
    return this.#members()
      .find((member) => member.startsWith(`${key}=`))
      ?.slice(key.length + 1);
  }

  /** The changed member moves to the left. An invalid one is ignored. */
  set(key: string, value: string): TraceState {
    const member = `${key}=${value}`;
    if (member.includes(",") || native.normalizeTracestate(member) !== member) return this;
    return new TraceState(
      [
        member,
        ...this.unset(key)
          .#members()
          .slice(0, rules.tracestateMembers - 1),
      ].join(","),
    );
  }

  unset(key: string): TraceState {
    return new TraceState(
      this.#members()
        .filter((member) => !member.startsWith(`${key}=`))
        .join(","),
    );
  }

  #members(): string[] {
    return this.serialize().split(",").filter(Boolean);
  }

  /** Any implementation's trace state, not yet checked. */
  static unchecked(state: { serialize(): string } | undefined): string {
    if (state === undefined) return "";
    return #header in state ? state.#header : String(state.serialize());
  }
}

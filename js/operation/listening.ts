// Who wants operations. An idle request costs one read of `listening`; changing it is the cold path.

import { rules } from "../native.ts";
import { InstrumentKind } from "./kind.ts";

/** The bits of an entry in `listening`. */
export enum Consumer {
  Instruments = 1,
  Tracer = 2,
  Forwarding = 4,
}

/** The consumers of each kind. */
export const listening = new Uint8Array(rules.kinds);

/** How many hooks are running. A call that a hook makes is not observed, or exporting by `fetch` would never stop. */
export const hooks = { depth: 0 };

const ANY = Consumer.Instruments | Consumer.Tracer | Consumer.Forwarding;

const watchers: { kind: InstrumentKind; consumers: number; changed: (wanted: boolean) => void }[] = [];

export function setListening(kind: InstrumentKind, consumer: Consumer, wanted: boolean): void {
  const before = listening[kind] as number;
  const after = wanted ? before | consumer : before & ~consumer;
  listening[kind] = after;
  for (const watcher of watchers) {
    const { consumers } = watcher;
    const isWanted = (after & consumers) !== 0;
    if (watcher.kind === kind && isWanted !== ((before & consumers) !== 0)) watcher.changed(isWanted);
  }
}

/** Calls `changed` whenever a kind gains the first of `consumers` or loses the last. */
export function onListeningChange(
  kind: InstrumentKind,
  changed: (wanted: boolean) => void,
  consumers: number = ANY,
): void {
  watchers.push({ kind, consumers, changed });
}

export function observesServers(): boolean {
  return listening[InstrumentKind.HTTP] !== 0;
}

export function observesClients(): boolean {
  return listening[InstrumentKind.Fetch] !== 0 && hooks.depth === 0;
}

// Who wants operations, and from which adapters. Changing either is the cold path.

import { rules } from "../runtime/addon.ts";
import type { InstrumentKind } from "./kind.ts";

/** The bits of an entry in `listening`. */
export enum Consumer {
  Instruments = 1,
  Tracer = 2,
  Forwarding = 4,
}

/** The consumers of each kind. */
export const listening = new Uint8Array(rules.kinds);

/** The names that the table of adapters has, and those of them that the settings switch off. */
export const instrumentations = { known: [] as string[], disabled: [] as string[] };

/** Set once a framework is in use that shows its handlers none of the runtime's objects. Its requests are found by context. */
export const frameworks = { needContext: false };

/** The loggers whose lines are exported, and whether lines gain the ids of their span. */
export const logging = { captured: [] as string[], correlates: false };

/** How many hooks are running. */
export const hooks = { depth: 0 };

const watchers: (() => void)[] = [];

export function setListening(kind: InstrumentKind, consumer: Consumer, wanted: boolean): void {
  const before = listening[kind] as number;
  listening[kind] = wanted ? before | consumer : before & ~consumer;
  if (listening[kind] !== before) announce();
}

export function stopListening(): void {
  listening.fill(0);
  setLogging([], false);
}

export function setLogging(captured: string[], correlates: boolean): void {
  Object.assign(logging, { captured, correlates });
  announce();
}

export function setDisabled(names: string[]): void {
  instrumentations.disabled = names;
  announce();
}

export function onListeningChange(changed: () => void): void {
  watchers.push(changed);
}

function announce(): void {
  for (const changed of watchers) changed();
}

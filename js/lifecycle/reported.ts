// Operations that libraries report through `telemetry.nativeHooks`. They take the steps of the built-in ones, and only
// instruments consume them. A library's mistake is logged, never thrown.

import { collectInjection } from "../features/instruments/inject.ts";
import { type ReportedFacts, readEntries, reportedAttributes } from "../features/instruments/reported-attributes.ts";
import { type Roster, rosters } from "../features/instruments/roster.ts";
import { native, rules } from "../runtime/addon.ts";
import { toRecord } from "../vocabulary/injection.ts";
import { isKind } from "../vocabulary/kind.ts";
import { Consumer, hooks, listening } from "../vocabulary/listening.ts";
import { type Description, Operation } from "./operation.ts";

class ReportedOperation extends Operation implements ReportedFacts {
  entries: ReportedFacts["entries"] = [];

  /** Takes the attributes for the next step, which are read only if an instrument has a hook for it. */
  given(attributes: unknown, phase: keyof Description<this>): this {
    this.entries = this.roster[phase].length > 0 ? readEntries(attributes) : [];
    return this;
  }

  protected describe(): Description<ReportedFacts> {
    return reportedAttributes;
  }
}

const openByKind = Array.from({ length: rules.kinds }, () => new Map<unknown, ReportedOperation>());

export function notifyStart(kind: unknown, id: unknown, attributes?: unknown): void {
  if (!isValid("notifyStart", kind, id) || ((listening[kind] as number) & Consumer.Instruments) === 0) return;
  const open = openByKind[kind] as Map<unknown, ReportedOperation>;
  if (isTooDeep()) return;
  if (open.has(id)) {
    native.warn("Ignored notifyStart for an id that is already open. Take ids from nextOperationId.");
    return;
  }
  if (open.size >= rules.openReportedOperations) {
    native.warn(`${open.size} reported operations are open, so the oldest are failed. Is a notifyEnd missing?`);
    // A tenth at a time: finding the first entry of a Map is slow after many deletions.
    for (const oldest of [...open.keys()].slice(0, open.size / 10)) {
      notifyError(kind, oldest, { "error.type": "AbortError", "error.message": "The operation never ended" });
    }
  }
  const operation = new ReportedOperation(kind, id as number);
  open.set(id, operation);
  operation.given(attributes, "start").start();
}

export function notifyProgress(kind: unknown, id: unknown, attributes?: unknown): void {
  const reported = isValid("notifyProgress", kind, id) && openByKind[kind]?.get(id);
  if (reported && !isTooDeep()) reported.given(attributes, "progress").progress();
}

export function notifyEnd(kind: unknown, id: unknown, attributes?: unknown): void {
  if (isValid("notifyEnd", kind, id)) take(kind, id)?.given(attributes, "end").end();
}

export function notifyError(kind: unknown, id: unknown, attributes?: unknown): void {
  if (isValid("notifyError", kind, id)) take(kind, id)?.given(attributes, "error").fail();
}

export function notifyInject(kind: unknown, id: unknown, data?: unknown): Record<string, string> | undefined {
  if (!isValid("notifyInject", kind, id) || isTooDeep()) return undefined;
  const roster = openByKind[kind]?.get(id)?.roster ?? (rosters[kind] as Roster);
  const injection = collectInjection(undefined, roster.injectEither, id as number, data);
  return injection && toRecord(injection);
}

function isValid(method: string, kind: unknown, id: unknown): kind is number {
  if (!isKind(kind)) native.warn(`Ignored ${method}: kind must be an InstrumentKind`);
  else if (!Number.isFinite(id)) native.warn(`Ignored ${method}: id must be a number`);
  else return true;
  return false;
}

function isTooDeep(): boolean {
  if (hooks.depth < rules.hookDepth) return false;
  native.warn(`Ignored an operation that was reported from ${rules.hookDepth} nested hooks`);
  return true;
}

function take(kind: number, id: unknown): ReportedOperation | undefined {
  const operation = openByKind[kind]?.get(id);
  openByKind[kind]?.delete(id);
  return operation;
}

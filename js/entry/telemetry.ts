// The public `telemetry`. It joins the registry of instruments to the operations that libraries report.

import type { Telemetry } from "../../index.js";
import { attach, detach, registry } from "../features/instruments/roster.ts";
import { nextOperationId } from "../lifecycle/operation.ts";
import { notifyEnd, notifyError, notifyInject, notifyProgress, notifyStart } from "../lifecycle/reported.ts";
import { isKind } from "../vocabulary/kind.ts";
import { Consumer, listening } from "../vocabulary/listening.ts";

export const telemetry: Telemetry = {
  attach,
  detach,
  isEnabledFor: (kind: unknown): boolean => isKind(kind) && ((listening[kind] as number) & Consumer.Instruments) !== 0,
  listInstruments: () => registry.list(),
  nativeHooks: {
    getInjectHeaders: (kind: unknown) => registry.injectHeaders(kind),
    nextOperationId,
    notifyStart,
    notifyProgress,
    notifyEnd,
    notifyError,
    notifyInject,
  },
};

// The public `telemetry`. The registry and the hooks are in instruments/.

import type { Telemetry } from "../index.js";
import { notifyEnd, notifyError, notifyInject, notifyProgress, notifyStart } from "./instruments/reported.ts";
import { attach, detach, registry } from "./instruments/roster.ts";
import { isKind } from "./operation/kind.ts";
import { Consumer, listening } from "./operation/listening.ts";
import { nextOperationId } from "./operation/operation.ts";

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

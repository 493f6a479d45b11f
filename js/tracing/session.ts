// What is in force between `tracing.start` and `tracing.shutdown`. Before the first start, nothing records.

import type { Plan } from "../native.ts";
import type { Operation } from "../operation/operation.ts";
import { Propagators } from "./propagators.ts";
import type { Batch } from "./record.ts";

export type Filter = (operation: Operation) => boolean;

export interface Session {
  plan: Pick<
    Plan,
    "followsParent" | "sampleRatio" | "attributeLimit" | "eventLimit" | "linkLimit" | "capture" | "serverTiming"
  >;
  /** Absent while tracing is off. */
  batch: Batch | undefined;
  propagators: Propagators;
  ignoresIncoming: Filter | undefined;
  ignoresOutgoing: Filter | undefined;
  propagatesTo: Filter | undefined;
}

export const session: Session = {
  plan: {
    followsParent: true,
    sampleRatio: 1,
    attributeLimit: 0,
    eventLimit: 0,
    linkLimit: 128,
    capture: { request: [], response: [] },
    serverTiming: false,
  },
  batch: undefined,
  propagators: new Propagators(["tracecontext", "baggage"]),
  ignoresIncoming: undefined,
  ignoresOutgoing: undefined,
  propagatesTo: undefined,
};

// Spans that record nothing and only carry another's identity.

import type { ApiSpan, ApiSpanContext } from "../../vocabulary/api-types.ts";

const INVALID: ApiSpanContext = { traceId: "0".repeat(32), spanId: "0".repeat(16), traceFlags: 0 };

export class Bystander implements ApiSpan {
  readonly #context: ApiSpanContext;

  constructor(context: ApiSpanContext = INVALID) {
    this.#context = context;
  }

  spanContext(): ApiSpanContext {
    return this.#context;
  }

  isRecording(): boolean {
    return false;
  }

  recordException(): void {}

  end(): void {}
}

for (const name of ["setAttribute", "setAttributes", "addEvent", "addLink", "addLinks", "setStatus", "updateName"]) {
  Object.defineProperty(Bystander.prototype, name, {
    configurable: true,
    writable: true,
    value(this: Bystander): Bystander {
      return this;
    },
  });
}

/** What an instrumentation gets for work that has a span of ours. It writes no headers, since we write them. */
export class Duplicate extends Bystander {
  /** `tracehook/instrumentation` looks for this. */
  readonly isDuplicate = true;
}

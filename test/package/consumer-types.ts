import { type Attributes, InstrumentKind, telemetry } from "tracehook";

const id: number = telemetry.attach({
  type: InstrumentKind.HTTP,
  name: "typed",
  version: "1.0.0",
  started: new Map<number, Attributes>(),
  onOperationStart(operation, attributes) {
    this.started.set(operation, attributes);
  },
});
telemetry.detach(id);

// @ts-expect-error: an instrument needs a name and a version
telemetry.attach({ type: InstrumentKind.HTTP });

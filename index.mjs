import api from "./index.js";

export const { InstrumentKind, telemetry, tracing, forwarding, propagation } = api;
export default api;

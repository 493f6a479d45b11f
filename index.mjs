import api from "./index.js";

export const { InstrumentKind, telemetry, tracing } = api;
export default api;

import api from "./index.js";

export const { InstrumentKind, telemetry } = api;
export default api;

import api from "./index.js";

export const { InstrumentKind, telemetry, tracing, forwarding, propagation, trailers } = api;
export default api;

import instrumentation from "./instrumentation.js";

export const { TracehookInstrumentation } = instrumentation;

export * from "./instrumentation.js";

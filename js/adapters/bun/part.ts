// The adapters for Bun's own server and `fetch`, as one part, which Node never loads.

export { installDirectFetch } from "./direct-fetch.ts";
export { installBunFetch } from "./fetch.ts";
export { keepContextForLazyBodies } from "./lazy-bodies.ts";
export { installBunServe } from "./serve.ts";

// The part that holds the frameworks' patches. It loads with the first framework.

export { patchElysia } from "./elysia.ts";
export { patchExpressLayer, patchExpressRouter } from "./express.ts";
export { searchExpress } from "./express-search.ts";
export { patchHonoApplication, patchHonoRouter } from "./hono.ts";
export { patchKoa } from "./koa.ts";
export { patchNest } from "./nest.ts";
export { patchNextRuntime, patchNextServer } from "./next.ts";

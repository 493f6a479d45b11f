// The adapters for `node:http2`, as one part.

export { installHttp2Client } from "./http2-client.ts";
export { installHttp2Server } from "./http2-server.ts";

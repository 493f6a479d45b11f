import { announce } from "./control.mjs";
import { handler } from "./fetch-handler.mjs";

Deno.serve({ port: 0, hostname: "127.0.0.1", onListen: ({ port }) => announce(port) }, handler);

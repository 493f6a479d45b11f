import { announce } from "./control.mjs";
import { handler } from "./fetch-handler.mjs";

announce(Bun.serve({ port: 0, hostname: "127.0.0.1", fetch: handler }).port);

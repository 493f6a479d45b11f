// The route and the error of a Fastify request. Fastify leaves nothing on the raw request, but announces each new instance on a
// channel meant for adding hooks. Its tracing channel would miss requests that a hook or the validator refuses.

import type { HttpOperation } from "../../lifecycle/http.ts";
import { Subscription } from "../../runtime/channel.ts";
import { ResponseSlot } from "../../runtime/slot.ts";
import type { Switch } from "../switch.ts";

interface Instance {
  addHook(name: "onRequest", hook: (request: FastifyRequest, reply: { raw: object }, done: () => void) => void): void;
  addHook(
    name: "onError",
    hook: (request: unknown, reply: { raw: object }, error: unknown, done: () => void) => void,
  ): void;
}

interface FastifyRequest {
  routeOptions?: { url?: string };
}

let subscription: Subscription<{ fastify: Instance }> | undefined;

export function installFastify(power: Switch): void {
  subscription = new Subscription("fastify.initialization", ({ fastify }) => {
    fastify.addHook("onRequest", function tracehookRoute(request, reply, done) {
      const operation = ResponseSlot.get<HttpOperation>(reply.raw);
      if (operation && power.isOn) operation.route = request.routeOptions?.url;
      done();
    });
    fastify.addHook("onError", function tracehookError(_request, reply, error, done) {
      if (power.isOn) ResponseSlot.get<HttpOperation>(reply.raw)?.noteCaught(error);
      done();
    });
  });
  subscription.switch(true);
}

// What Bun itself charges for the facts in a span: the calls that the tracer must make, and nothing else.

const { Channel } = require("node:diagnostics_channel");
const { storage, TRACEPARENT } = require("./floor.cjs");

const HEADERS = ["traceparent", "tracestate", "baggage", "user-agent", "forwarded"].concat(
  ["for", "host", "proto"].map((name) => `x-forwarded-${name}`),
);

function end(facts, response) {
  facts.push(response.status, performance.now());
  return response;
}

const { serve } = Bun;
Bun.serve = (options) =>
  serve({
    ...options,
    fetch(request, server) {
      const { address, port } = server.requestIP(request) ?? {};
      const facts = [performance.now(), request.method, request.url, address, port];
      for (const name of HEADERS) facts.push(request.headers.get(name));
      const result = storage.run(facts, options.fetch, request);
      return result instanceof Promise ? result.then((response) => end(facts, response)) : end(facts, result);
    },
  });

// Subscribed to see `Bun.fetch`, and not for a call that the wrapper sees.
// It is made as in js/runtime/internals/bun-channel.ts.
function constructorOf(prototype) {
  function Instance() {
    this.seen = true;
  }
  return Object.assign(Instance, { prototype });
}
for (let i = 0; i < 4 && new (constructorOf({}))().seen; i++);
const created = Reflect.construct(Channel, ["undici:request:create"], constructorOf(Channel.prototype));
const subscriber = () => {};
created.subscribe(subscriber);

const { fetch } = globalThis;
globalThis.fetch = (url) => {
  const facts = [performance.now(), storage.getStore()];
  created.unsubscribe(subscriber);
  const sent = fetch(url, { headers: { traceparent: TRACEPARENT } });
  created.subscribe(subscriber);
  return sent.then((response) => end(facts, response));
};

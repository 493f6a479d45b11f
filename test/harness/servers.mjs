// The server APIs behind one shape, so that a scenario can hold them all to the same behaviour.
// `serve(t, handler)` takes `async ({ target, headers }) => ({ status, headers, body })`; the result is optional.

import { isBun, only } from "./conditions.mjs";

export const servers = {
  "node:http": {
    condition: () => true,
    serve: (t, handler = () => {}) =>
      t.serveNode(async (request, response) => {
        request.resume();
        const reply = (await handler({ target: request.url, headers: request.headers })) ?? {};
        response.statusCode = reply.status ?? 200;
        for (const [name, value] of Object.entries(reply.headers ?? {})) response.setHeader(name, value);
        response.end(reply.body ?? "ok");
      }),
  },
  "Bun.serve": {
    condition: isBun,
    serve: (t, handler = () => {}) =>
      t.serveBun({
        async fetch(request) {
          const target = request.url.replace(/^http:\/\/[^/]*/, "");
          const reply = (await handler({ target, headers: Object.fromEntries(request.headers) })) ?? {};
          return new Response(reply.body ?? "ok", reply);
        },
      }),
  },
};

/** Repeats each `(t, api) => …` scenario for every entry of a table such as `servers`. */
export function forEachApi(apis, scenarios) {
  const repeated = Object.entries(apis).flatMap(([apiName, api]) =>
    Object.entries(scenarios).map(([name, scenario]) => [
      `${apiName}: ${name}`,
      only(
        (runtime) => api.condition(runtime) && scenario.condition?.(runtime) !== false,
        (t) => scenario(t, { name: apiName, ...api }),
      ),
    ]),
  );
  return Object.fromEntries(repeated);
}

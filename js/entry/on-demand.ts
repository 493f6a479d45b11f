// The features that few applications use. Each is a part of its own, which loads at the first call.

import type { Propagation, Trailers } from "../../index.js";
import type { Instance } from "../features/trailers/fastify-plugin.ts";
// The trailers and the HTTP/2 adapters share this, so it belongs to the main bundle.
import "../runtime/http2-arrival.ts";

const messages = (): Propagation =>
  (require("../features/messages/api.ts") as typeof import("../features/messages/api.ts")).propagation;

const loadTrailers = (): typeof import("../features/trailers/api.ts") => require("../features/trailers/api.ts");

export const propagation: Propagation = {
  extract: (carrier) => messages().extract(carrier),
  inject: (carrier) => messages().inject(carrier),
  combine: (carriers, options) => messages().combine(carriers, options),
  join: (left, right, options) => messages().join(left, right, options),
  accumulator: (options) => messages().accumulator(options),
  trace: (name, carriers, fn) => messages().trace(name, carriers, fn),
};

export const trailers: Trailers = {
  collect: (upstream, options) => loadTrailers().trailers.collect(upstream, options),
  filter: (fields) => loadTrailers().trailers.filter(fields),
  forward: (upstream, downstream, options) => loadTrailers().trailers.forward(upstream, downstream, options),
};

export async function fastifyTrailers(fastify: Instance, options: unknown): Promise<void> {
  await loadTrailers().fastifyTrailers(fastify, options);
}

// What `fastify-plugin` would set: the hook belongs to the scope that registers the plugin.
Object.assign(fastifyTrailers, {
  [Symbol.for("skip-override")]: true,
  [Symbol.for("fastify.display-name")]: "tracehook",
  [Symbol.for("plugin-meta")]: { name: "tracehook", fastify: "5.x" },
});

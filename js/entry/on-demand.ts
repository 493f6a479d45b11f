// The features that few applications use. Each is a part of its own, which a preload alone never loads.

import type { Instance } from "../features/trailers/fastify-plugin.ts";
// Two parts share each of these, so they belong to the main bundle.
import "../features/tracing/active.ts";
import "../runtime/http2-arrival.ts";

export const loadMessages = (): typeof import("../features/messages/api.ts") => require("../features/messages/api.ts");
export const loadTrailers = (): typeof import("../features/trailers/api.ts") => require("../features/trailers/api.ts");

export const loadDoctor = (): typeof import("./doctor/examine.ts") => require("./doctor/examine.ts");

export async function fastifyTrailers(fastify: Instance, options: unknown): Promise<void> {
  await loadTrailers().fastifyTrailers(fastify, options);
}

// What `fastify-plugin` would set: the hook belongs to the scope that registers the plugin.
Object.assign(fastifyTrailers, {
  [Symbol.for("skip-override")]: true,
  [Symbol.for("fastify.display-name")]: "tracehook",
  [Symbol.for("plugin-meta")]: { name: "tracehook", fastify: "5.x" },
});

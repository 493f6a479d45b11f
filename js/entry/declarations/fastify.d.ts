import type {} from "@fastify/reply-from";
import type { FastifyPluginAsync, FastifyReply, FastifyRequest } from "fastify";
import type { TrailerOptions } from "./index.js";

type Options = TrailerOptions<FastifyRequest, FastifyReply>;

declare module "@fastify/reply-from" {
  interface FastifyReplyFromHooks extends Options {}
}

/**
 * Makes `reply.from` forward trailers. Its options can be given here, and again to each `reply.from`.
 *
 * @example
 * app.register(replyFrom, { base: "http://127.0.0.1:3001", http: {} });
 * app.register(fastifyTrailers, { addTrailers: { "x-proxy": "edge-1" } });
 */
declare const fastifyTrailers: FastifyPluginAsync<Options>;

export = fastifyTrailers;

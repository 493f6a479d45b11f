import fastifyTrailers from "./fastify.js";

export default fastifyTrailers;

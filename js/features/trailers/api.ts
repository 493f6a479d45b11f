// The public `trailers` object, and the Fastify plugin.

import type { Trailers } from "../../../index.js";
import { invalid } from "../../runtime/invalid.ts";
import { screen } from "./fields.ts";
import { isRecord, readOptions } from "./options.ts";
import { forward } from "./pipe.ts";
import { openUpstream } from "./upstream.ts";

export { fastifyTrailers } from "./fastify-plugin.ts";

export const trailers: Trailers = {
  collect(upstream, options) {
    const { trailersTimeout, stripForbiddenTrailers: stripsForbidden, maxTrailerSize: maxSize } = readOptions(options);
    const collected = openUpstream(upstream, trailersTimeout).trailers.then((entries) =>
      screen(entries, { stripsForbidden, maxSize }),
    );
    // A caller that reads the body first meets the failure there, and never gets as far as awaiting this.
    collected.catch(() => {});
    return collected;
  },

  filter(fields) {
    if (!isRecord(fields)) throw invalid("fields must be an object");
    return screen(Object.entries(fields), { stripsForbidden: true });
  },

  forward,
};

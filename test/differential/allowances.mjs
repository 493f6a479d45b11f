// Every difference that tracehook may make. Each is a header that the mode configures, or is stated in docs/runtimes.md.
// `forgive` is given each entry of both runs, and returns it without the difference.

import { isBun, isNode, notBun13, since } from "../harness/conditions.mjs";

const isActive = (mode) => mode !== "idle";

/** Rewrites one field of the entries that have it. */
const rewriting = (field, rewrite) => (entry) =>
  field in entry ? { ...entry, [field]: rewrite(entry[field]) } : entry;

/** Rewrites the value that a case saw under `label`. */
const seeing = (label, rewrite) => (entry) => (entry.label === label ? rewriting("value", rewrite)(entry) : entry);

/** Takes one line out of each head, so that a second one still shows. */
const withoutLine = (line) => (text) => text.replace(/HTTP\/1\.[01].*(\r\n.+)*/g, (head) => head.replace(line, ""));

/** Takes the keys that match out of each list of keys in a value. */
const without = (value, key) =>
  JSON.parse(JSON.stringify(value), (name, each) => (name === "keys" ? each.filter((one) => !key.test(one)) : each));

export const allowances = [
  {
    reason: "A request carries one traceparent, in place of any that the application set.",
    applies: ({ mode }) => isActive(mode),
    forgive: rewriting("request", withoutLine(/\r\ntraceparent: 00-[\da-f]{32}-[\da-f]{16}-0[0-3](?=\r|$)/i)),
  },
  {
    reason: "A response carries the instrument's header.",
    applies: ({ mode }) => mode === "instrument",
    forgive: rewriting("response", withoutLine(/\r\nx-injected: \d+/)),
  },
  {
    reason:
      "On Bun, injected headers show in response.getHeaders() once the head is written. So they do if Node's heads change.",
    applies: ({ mode, runtime, stub }) => mode === "instrument" && (isBun(runtime) || stub?.startsWith("heads")),
    forgive: seeing("headers after the head", ({ "x-injected": _, ...others }) => others),
  },
  {
    reason: "If Node's heads change, so does a request's traceparent.",
    applies: ({ stub, name }) => stub?.startsWith("heads") && name.startsWith("a POST with"),
    forgive: seeing("after", ([keys, { traceparent: _, ...others }, ...rest]) => [keys, others, ...rest]),
  },
  {
    reason: "Bun empties the headers of a Response that it has sent. Those of an observed one can still be read.",
    applies: ({ mode, runtime }) => isActive(mode) && isBun(runtime),
    forgive: seeing("headers of a sent Response", () => []),
  },
  {
    reason: "A 204 or 304 with no headers gets its injected ones in a copy, which is what server.fetch returns.",
    applies: ({ mode, runtime }) => mode === "instrument" && isBun(runtime),
    forgive: seeing("is the handler's own 204", () => true),
  },
  {
    reason: "Bun 1.5 sends its default headers in another order when a Bun.fetch is observed.",
    applies: ({ mode, runtime, name, stub }) =>
      isActive(mode) &&
      since("bun", "1.5")(runtime) &&
      (name.includes("Bun.fetch") || stub?.startsWith("a Response as options")),
    forgive: rewriting("request", (text) => text.split("\r\n").sort()),
  },
  {
    reason: "On Bun, the tracer has one listener for the process's exit event.",
    applies: ({ mode, runtime }) => mode === "tracer" && isBun(runtime),
    forgive: seeing("process listeners", (listeners) => listeners.filter((each) => each !== "exit x1")),
  },
  {
    reason: "On Node, the tracer reads a socket's remoteAddress, which Node then keeps on the socket.",
    applies: ({ mode, runtime }) => mode === "tracer" && isNode(runtime),
    forgive: seeing("socket keys", (keys) => keys.filter((key) => key !== "_peername")),
  },
  {
    reason: "Before Node 24, any AsyncLocalStorage that is in use puts its symbols on each promise.",
    applies: ({ mode, runtime }) => isActive(mode) && isNode(runtime) && !since("node", "24")(runtime),
    forgive: rewriting("value", (value) => without(value, /^Symbol\((\w*async_id_symbol|kResourceStore)\)$/)),
  },
  {
    reason: "On Bun 1.3, pg makes an error's stack enumerable unless it has been read, as tracehook does.",
    applies: ({ mode, runtime, name }) => isActive(mode) && !notBun13(runtime) && name.startsWith("pg"),
    forgive: rewriting("value", (value) => without(value, /^stack$/)),
  },
  {
    reason: "A Fastify instance gets two hooks, tracehookRoute and tracehookError.",
    applies: ({ mode }) => isActive(mode),
    forgive: seeing("Fastify's hooks", (tree) => tree.replace(/.*\(on\w+\) \["tracehook\w+\(\)"\]\n/g, "")),
  },
];

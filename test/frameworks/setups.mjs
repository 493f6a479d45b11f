// Each application in apps/ with each set of packages that it is tried on.

import { isBun, isNode, since } from "../harness/conditions.mjs";

const anywhere = () => true;
const runsHono5 = (runtime) => isBun(runtime) || since("node", "22.12")(runtime);

/**
 * An argument is a package for its default export, `{ all: package }` for all its exports, or `{ code }`. `links` installs a
 * package under another's name.
 */
const setup = (app, args, { applies = anywhere, links = {} } = {}) => ({ app, args, applies, links });
const all = (name) => ({ all: name });
const code = (text) => ({ code: text });

const HONO = [all("hono"), all("hono/http-exception")];
const NODE_SERVER = all("@hono/node-server");
const HONO_4 = { hono: "hono4" };
const nest = (platform) =>
  setup("nest", [all("@nestjs/common"), all("@nestjs/core"), all(`@nestjs/platform-${platform}`)]);
const elysia = (way) => setup("elysia", [all("elysia"), code(`"${way}"`)], { applies: isBun });
const honoWith = (folder, name) =>
  setup("hono", [...HONO, NODE_SERVER, { all: `hono/router/${folder}`, use: (it) => `() => new ${it}.${name}()` }], {
    links: HONO_4,
    applies: isNode,
  });

export const setups = {
  "Express 5": setup("express", ["express"]),
  "Express 4": setup("express", ["express4"]),
  Fastify: setup("fastify", ["fastify"]),
  "Koa 3": setup("koa", ["koa", "@koa/router", "koa-mount"]),
  "Koa 2": setup("koa", ["koa2", "koa-router13", "koa-mount"]),
  "Hono 5 on Bun.serve": setup("hono", HONO, { applies: isBun }),
  "Hono 4 on Bun.serve": setup("hono", HONO, { applies: isBun, links: HONO_4 }),
  "Hono 5 on node:http": setup("hono", [...HONO, NODE_SERVER], { applies: runsHono5 }),
  "Hono 4 on node:http": setup("hono", [...HONO, NODE_SERVER], { applies: isNode, links: HONO_4 }),
  "Hono with a router of its choice": honoWith("pattern-router", "PatternRouter"),
  "Hono with the router that tries others": setup(
    "hono",
    [...HONO, NODE_SERVER, { all: "hono/quick", use: (it) => `() => new ${it}.Hono().router` }],
    { applies: runsHono5 },
  ),
  "Elysia, listening": elysia("listen"),
  "Elysia, by its fetch": elysia("fetch"),
  "Elysia, precompiled": elysia("precompiled"),
  "Elysia, uncompiled": elysia("uncompiled"),
  "Elysia on Node": setup("elysia", [all("elysia"), code('"listen"'), all("@elysiajs/node")], { applies: isNode }),
  "NestJS on Express": nest("express"),
  "NestJS on Fastify": nest("fastify"),
  "Koa and Hono in Express": setup("mixed", ["express", "koa", "@koa/router", all("hono"), NODE_SERVER], {
    applies: runsHono5,
  }),
};

/** The source that loads a setup's packages as an application would, starts it, and prints its URL. */
export function entryOf({ app, args }, isModule) {
  const load = (arg, n) => {
    if (arg.code) return "";
    if (isModule) return arg.all ? `import * as m${n} from "${arg.all}";` : `import m${n} from "${arg}";`;
    return `const m${n} = require("${arg.all ?? arg}");`;
  };
  const file = JSON.stringify(`${import.meta.dirname}/apps/${app}.cjs`);
  const values = args.map((arg, n) => arg.code ?? arg.use?.(`m${n}`) ?? `m${n}`);
  return `${args.map(load).join("\n")}
    ${isModule ? `import app from ${file};` : `const app = require(${file});`}
    Promise.resolve(app.start(${values})).then((port) => console.log("http://127.0.0.1:" + port));
    process.on("SIGTERM", () => setTimeout(process.exit, 20));`;
}

/** Sends each case's request in turn. A POST has a body that does not parse. */
export async function visit(cases, ask) {
  const answers = [];
  for (const request of Object.keys(cases)) {
    const [method, target] = request.startsWith("/") ? ["GET", request] : request.split(" ");
    const body = '{"password": hunter2}';
    const sent = method === "POST" && {
      body,
      lines: ["Content-Type: application/json", `Content-Length: ${body.length}`],
    };
    answers.push(await ask(target, { method, ...sent }));
  }
  return answers;
}

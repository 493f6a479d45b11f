// Writes the small files at the top of the package, which people name in imports and in NODE_OPTIONS.

import { copyFileSync, writeFileSync } from "node:fs";
import { root } from "./tools.mjs";

const commonJs = (value) => `"use strict";\n\nmodule.exports = ${value};\n`;

/** Every form of an entry point leads to its CommonJS file, so that `import` and `require` share one instance. */
const STUBS = {
  "index.js": `${commonJs('require("./instance.cjs").api')}
// This loads the parts behind the exports now. By the time of a request, a deployment may have removed their files.
Object.values(module.exports);
`,
  "index.mjs": `import api from "./index.js";

export const { InstrumentKind, telemetry, tracing, forwarding, propagation, trailers } = api;
export default api;
`,
  "index.d.mts": 'export * from "./index.js";\n',

  "register.d.ts": `// Loading \`tracehook/register\` starts tracing from the OTEL_* variables, and forwarding from tracehook.toml.
// It exports nothing.
export {};
`,

  "instrumentation.js": commonJs('require("./dist/instrumentation.cjs")'),
  "instrumentation.mjs": `import instrumentation from "./instrumentation.js";

export const { TracehookInstrumentation } = instrumentation;
`,
  "instrumentation.d.mts": 'export * from "./instrumentation.js";\n',

  "fastify.js": commonJs('require("./instance.cjs").fastifyTrailers'),
  "fastify.mjs": 'export { default } from "./fastify.js";\n',
  "fastify.d.mts": 'import fastifyTrailers from "./fastify.js";\n\nexport default fastifyTrailers;\n',
};

export function writeStubs() {
  for (const [name, text] of Object.entries(STUBS)) writeFileSync(root + name, text);
  for (const name of ["fastify.d.ts", "instrumentation.d.ts"]) {
    copyFileSync(`${root}js/entry/declarations/${name}`, root + name);
  }
}

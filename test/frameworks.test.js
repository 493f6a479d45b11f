// Routes and exceptions of real frameworks, with no line in the application. Next.js is in integration/next.js.

import { describe, expect, test } from "bun:test";
import { mkdirSync, symlinkSync } from "node:fs";
import { entryOf, setups, visit } from "./frameworks/setups.mjs";
import {
  byRequest,
  comparable,
  describeCase,
  endsIn,
  expectSameSeries,
  inOrder,
  summarize,
  withoutFrames,
} from "./frameworks/summaries.mjs";
import { loopbackServers } from "./harness/collecting.mjs";
import { frameworkProject } from "./harness/project.mjs";
import { root, runtimes, start } from "./harness/runtimes.mjs";
import { listening, preloadFlag } from "./harness/services.mjs";
import { exchange } from "./harness/sockets.mjs";

const { collect } = loopbackServers();
const FRAMEWORKS = `${root}test/frameworks`;

async function serve(runtime, setup, file, flags, env) {
  const cwd = frameworkProject({ [file]: entryOf(setup, file.endsWith(".mjs")) });
  mkdirSync(`${cwd}/node_modules`);
  for (const [name, real] of Object.entries(setup.links))
    symlinkSync(`${FRAMEWORKS}/node_modules/${real}`, `${cwd}/node_modules/${name}`);
  const service = await listening(start(runtime.path, [...flags, file], { cwd, env }));
  const { cases } = require(`${FRAMEWORKS}/apps/${setup.app}.cjs`);
  const answers = await visit(cases, (target, options) => exchange(new URL(service.url).port, target, options));
  const { stdout, stderr, code } = await service.stop();
  return { cases, stdout, seen: { answers: answers.map(comparable), errors: withoutFrames(stderr), code } };
}

describe.each(runtimes.map((runtime) => [runtime.label, runtime]))("on %s", (_, runtime) => {
  const traced = [preloadFlag(runtime), "tracehook/register"];

  for (const [name, setup] of Object.entries(setups).filter(([, { applies }]) => applies(runtime))) {
    for (const file of ["app.mjs", "app.cjs"]) {
      test(`${name} in ${file} gives its routes and exceptions, and answers as it does alone`, async () => {
        const { spans, metrics, variables } = await collect();
        const [bare, { cases, seen }, hooked] = await Promise.all([
          serve(runtime, setup, file, []),
          serve(runtime, setup, file, traced, variables),
          file === "app.mjs" && serve(runtime, setup, file, ["--require", `${FRAMEWORKS}/hooks.cjs`]),
        ]);
        expect(seen).toEqual(bare.seen);
        const wanted = Object.values(cases);
        expect(byRequest(cases, inOrder(spans).map(summarize))).toEqual(byRequest(cases, wanted.map(describeCase)));
        expect(JSON.stringify(spans)).not.toContain("hunter2");
        expectSameSeries(metrics, spans);

        if (!hooked) return;
        expect(hooked.seen).toEqual(bare.seen);
        const ends = endsIn(hooked.stdout);
        // To hooks, a request that was answered has ended. Only one that was cut off has failed.
        const phaseOf = ({ status, type }) => (status === 200 && type ? "error" : "end");
        expect(
          byRequest(
            cases,
            ends.map(({ phase, route }) => `${phase} ${route}`),
          ),
        ).toEqual(
          byRequest(
            cases,
            wanted.map((each) => `${phaseOf(each)} ${each.route}`),
          ),
        );
      }, 60_000);
    }
  }
});

// `npm run test:integration`: a production build of Next.js, started by `next start`.

import { beforeAll, expect, test } from "bun:test";
import { cases, files } from "../frameworks/next-app.mjs";
import { visit } from "../frameworks/setups.mjs";
import { byRequest, comparable, endsIn, expectSameSeries, inOrder, summarize } from "../frameworks/summaries.mjs";
import { loopbackServers } from "../harness/collecting.mjs";
import { isNode, since } from "../harness/conditions.mjs";
import { frameworkProject } from "../harness/project.mjs";
import { node, root, run, runtimes, start } from "../harness/runtimes.mjs";
import { listening, preloadFlag } from "../harness/services.mjs";
import { exchange } from "../harness/sockets.mjs";

const { collect, serveRaw } = loopbackServers();
const NEXT = `${root}test/frameworks/node_modules/next/dist/bin/next`;
const cwd = frameworkProject(files);
const QUIET = { NEXT_TELEMETRY_DISABLED: "1" };

beforeAll(async () => {
  const { code, stdout, stderr } = await run(node.path, [NEXT, "build"], { cwd, env: QUIET, timeout: 280_000 });
  expect(code, stdout + stderr).toBe(0);
}, 300_000);

async function serve(runtime, flags, env) {
  const args = [...flags, NEXT, "start", "--hostname", "127.0.0.1", "--port", "0"];
  const service = await listening(start(runtime.path, args, { cwd, env: { ...QUIET, ...env } }));
  const answers = await visit(cases, (target, options) => exchange(new URL(service.url).port, target, options));
  // An error's digest is a hash of its stack, and a stream's chunks fall differently each time.
  const steady = (answer) => comparable(answer).replace(/\r\n[\da-f]+\r\n|\d{6,}|127\.0\.0\.1:\d+|^ETag.*/gm, "");
  return { answers: answers.map(steady), ...(await service.stop()) };
}

for (const runtime of runtimes.filter((each) => isNode(each) || since("bun", "1.5")(each))) {
  test(`Next.js on ${runtime.label} has one span a request and a call, with its route and its exception`, async () => {
    const [{ spans, metrics, variables }, upstream] = [await collect(), await serveRaw()];
    const env = { UPSTREAM: upstream.url };
    const bare = await serve(runtime, [], env);
    const traced = await serve(runtime, [preloadFlag(runtime), "tracehook/register"], { ...env, ...variables });
    expect([traced.answers, traced.code, traced.stderr.match(/\[Telemetry\].*/g)]).toEqual([
      bare.answers,
      bare.code,
      null,
    ]);

    const served = inOrder(spans.filter(({ kind }) => kind === 2));
    expect(byRequest(cases, served.map(summarize))).toEqual(cases);
    expectSameSeries(metrics, served);
    expect(
      spans.filter(
        ({ kind, events, traceId }) =>
          kind !== 2 && events.length > 0 && served.some((each) => each.traceId === traceId),
      ),
    ).toEqual([]);
    expect(spans.filter(({ parentSpanId, kind }) => !parentSpanId && kind !== 2)).toEqual([]);
    expect(JSON.stringify(spans)).not.toContain("hunter2");

    const rootOf = (span) =>
      span.parentSpanId ? rootOf(spans.find(({ spanId }) => spanId === span.parentSpanId)) : span;
    const [calls, own] = [spans.filter(({ kind }) => kind === 3), spans.find(({ name }) => name === "own")];
    expect([...calls, own].map((span) => rootOf(span).attributes["url.path"])).toEqual([
      "/api/items/call",
      "/api/items/own",
    ]);
    expect(upstream.requests.at(-1).values("traceparent")).toEqual([expect.stringContaining(calls[0].spanId)]);

    const hooked = await serve(runtime, ["--require", `${root}test/frameworks/hooks.cjs`], env);
    const routes = endsIn(hooked.stdout).map(({ route = "no route" }) => route);
    expect(routes).toEqual(Object.values(cases).map((each) => each.split(" | ")[1]));
  }, 120_000);
}

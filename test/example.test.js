import { expect, test } from "bun:test";
import { bun, root, run } from "./harness/runtimes.mjs";

test("npm start shows one trace crossing from Bun to Node, for each request", async () => {
  const { stdout, code } = await run(bun.path, ["examples/two-services/run.mjs"], { cwd: root });
  const traces = [...stdout.matchAll(/caller got (\d+), traceparent 00-(\w{8})/g)];
  expect(traces.map(([, status]) => status)).toEqual(["200", "502"]);
  for (const [, , trace] of traces) expect(stdout.split(`trace ${trace}`)).toHaveLength(4);
  expect(stdout).toMatch(/shop \(Bun\) +server .* GET \/products\/:name → InternalError/);
  expect(stdout).toMatch(/stock \(Node\) server .* GET \/stock\/coffee → 503/);
  expect(code).toBe(0);
}, 30_000);

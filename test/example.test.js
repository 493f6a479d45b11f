import { expect, test } from "bun:test";
import { bun, root, run } from "./harness/runtimes.mjs";

test("npm start shows what the hooks saw, and each trace crossing from Bun to Node", async () => {
  const { stdout, stderr, code } = await run(bun.path, ["examples/two-services/run.mjs"], { cwd: root });
  expect({ stderr, code }).toEqual({ stderr: "", code: 0 });
  expect(stdout).toContain("stock served GET /stock/tea for shop → 200\n");
  expect(stdout).toContain("shop  served GET /products/:name → InternalError\n");
  const trace = (product, inner, outer) =>
    `trace .* 4 spans\nshop   GET /products/:name .* ${outer}\nshop   ├ SELECT products .*\nshop   └ GET .* ${inner}\nstock    └ GET /stock/${product} .* ${inner}\n\n`;
  expect(stdout).toMatch(new RegExp(`${trace("tea", "200", "200")}${trace("coffee", "503 ✗", "502 ✗ Error")}$`));
}, 30_000);

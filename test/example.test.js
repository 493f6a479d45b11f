// `npm start` runs the two services, and draws their traces.

import { expect, test } from "bun:test";
import { bun, root, run } from "./harness/runtimes.mjs";

test("npm start shows what the hooks saw, and each trace crossing from Bun to Node", async () => {
  const { stdout, stderr, code } = await run(bun.path, ["examples/two-services/run.mjs"], { cwd: root });
  expect({ stderr, code }).toEqual({ stderr: "", code: 0 });
  expect(stdout).toContain("stock served GET /deliveries/1 for shop → 200\n");
  expect(stdout).toContain("shop  served GET /orders/:id → InternalError\n");
  const lastTrace = [
    "trace .* 15 spans",
    "shop   GET /orders/:id .* 502 ✗ RangeError",
    " +│ RangeError: Order 2 cannot be delivered",
    " +│   at deliveryDays .*shop.mjs.*(\n +│   at .*)*",
    "shop   ├ SELECT order_lines .*",
    " +│   SELECT product_id FROM order_lines WHERE order_id = \\?",
    "shop   ├ SELECT products ×11 .*",
    " +│   SELECT price FROM products WHERE id = \\?",
    "shop   └ GET .* 503 ✗",
    "stock    └ GET /deliveries/2 .* 503 ✗",
  ];
  expect(stdout).toMatch(new RegExp(`trace .* 5 spans\n[^]*${lastTrace.join("\n")}\n\n$`));
}, 30_000);

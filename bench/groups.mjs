// What is measured side by side. `over` names a variant's baseline, and `spans` how many spans a request should give.

const plain = { node: "node-http", bun: "bun-serve" };

function official(runtime, spans) {
  const sdk = { name: "official SDK", setup: "sdk", spans, isPeer: true };
  if (runtime === "node") return [{ ...sdk, app: plain.node, over: "bare" }];
  return [
    { name: "Hono", app: "hono" },
    { ...sdk, app: "hono", over: "Hono", env: { FRAMEWORK_TRACING: "1" } },
  ];
}

function hello(runtime) {
  const ours = (name, setup) => ({ name, setup, app: plain[runtime], over: "bare" });
  const variants = [{ name: "bare", app: plain[runtime] }, ours("idle", "idle"), ours("one instrument", "instrument")];
  return { id: `${runtime}-hello`, runtime, workload: "hello", variants: [...variants, ...official(runtime, 1)] };
}

export const groups = ["node", "bun"].map(hello);

// npm run check:platforms: runs clippy on the code for macOS and Windows, from any machine. Nothing is linked or run.

import { LINUX, TARGETS } from "./platforms.mjs";
import { output, run } from "./tools.mjs";

const { packages } = JSON.parse(output("cargo", ["metadata", "--locked", "--format-version", "1"]));
const { links } = packages.find(({ name }) => name === "ring");

for (const [platform, target] of Object.entries(TARGETS)) {
  if (LINUX.includes(platform)) continue;
  run("rustup", ["target", "add", target]);
  // This takes the place of ring's build script, which would need the platform's own C compiler.
  const withoutC = ["--config", `target.${target}.${links}.rustc-link-lib=[]`];
  run("cargo", ["clippy", "--locked", "--target", target, ...withoutC, "--", "-D", "warnings"]);
}

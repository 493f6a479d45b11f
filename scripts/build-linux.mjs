// npm run build:linux [-- <rust target>...]: builds the released Linux binaries into their folders under npm/.

import { copyFileSync, readFileSync } from "node:fs";
import { crossBuild } from "./cross.mjs";
import { writeLicences } from "./licences.mjs";
import { binaryOf, chosenPlatforms, GLIBC, TARGETS } from "./platforms.mjs";
import { root } from "./tools.mjs";

for (const platform of chosenPlatforms(process.argv.slice(2))) {
  const [target, isGlibc] = [TARGETS[platform], platform.endsWith("gnu")];
  const built = crossBuild(isGlibc ? `${target}.${GLIBC}` : target);
  const isTooNew = (version) => !isGlibc || version.localeCompare(`GLIBC_${GLIBC}`, "en", { numeric: true }) > 0;
  const tooNew = readFileSync(built, "latin1")
    .match(/GLIBC_[\d.]+/g)
    ?.find(isTooNew);
  if (tooNew !== undefined) throw new Error(`The binary for ${platform} needs ${tooNew}`);
  copyFileSync(built, root + binaryOf(platform));
  writeLicences(`${root}npm/${platform}`, target);
  console.log(`Built ${binaryOf(platform)}`);
}

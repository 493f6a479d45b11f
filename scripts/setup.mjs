// Makes a checkout ready to run: installs the locked packages of the root and of each folder named, then builds.

import { installPackages } from "./tools.mjs";

installPackages(".");
// Without bin links, because the packages of other Node versions would put their `node` first on PATH.
for (const folder of process.argv.slice(2)) installPackages(folder, ["--no-bin-links"]);
await import("./build.mjs");

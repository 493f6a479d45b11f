// Runs each file of scenarios/ on each runtime.

import { testScenarios } from "./harness/scenario-tests.mjs";

await testScenarios(`${import.meta.dir}/scenarios`);

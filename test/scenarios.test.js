import { testScenarios } from "./harness/scenario-tests.mjs";

await testScenarios(`${import.meta.dir}/scenarios`);

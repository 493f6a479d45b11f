// A throwaway application folder, in which `tracehook` and the tests' own packages resolve.

import { cpSync, mkdirSync, mkdtempSync, readdirSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { root } from "./runtimes.mjs";

function projectsUnder(parent) {
  // Files of tests run side by side, each worker's in turn.
  const projects = `${parent}/.cache/projects-${process.env.BUN_TEST_WORKER_ID ?? 1}`;
  rmSync(projects, { recursive: true, force: true });
  mkdirSync(`${projects}/node_modules`, { recursive: true });
  symlinkSync(root, `${projects}/node_modules/tracehook`, "junction");
  return (files) => {
    const folder = mkdtempSync(`${projects}/app-`);
    for (const [path, content] of Object.entries({ "package.json": "{}", ...files })) {
      mkdirSync(dirname(`${folder}/${path}`), { recursive: true });
      writeFileSync(`${folder}/${path}`, content);
    }
    return folder;
  };
}

/** Writes `{ path: content }` into a new folder and returns it. */
export const project = projectsUnder(`${root}test`);

/** A project in which Sentry, the test runners and the mocks resolve too. */
export const neighbourProject = projectsUnder(`${root}test/neighbours`);

/** A project in which the database clients resolve too. */
export const databaseProject = projectsUnder(`${root}test/databases`);

/** A project in which the web frameworks resolve too. */
export const frameworkProject = projectsUnder(`${root}test/frameworks`);

/** A second copy of the built package. */
export function copyOfPackage(to, keep = () => true) {
  const shipped = readdirSync(root).filter((name) => /^dist$|\.(js|cjs|mjs|json|node)$/.test(name) && keep(name));
  for (const name of shipped) cpSync(root + name, `${to}/${name}`, { recursive: true });
}

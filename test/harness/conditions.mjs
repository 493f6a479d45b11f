// Limits a scenario to some runtimes. A condition is a function of `{ name, version }`.

export const current = process.versions.bun
  ? { name: "bun", version: process.versions.bun }
  : { name: "node", version: process.versions.node };

export const isBun = ({ name }) => name === "bun";
export const isNode = ({ name }) => name === "node";

/** True on `name` from `version` on. */
export const since = (name, version) => (runtime) =>
  runtime.name === name && runtime.version.localeCompare(version, "en", { numeric: true }) >= 0;

/** True everywhere but on Bun 1.3, whose `node:http` and streams lack much. */
export const notBun13 = (runtime) => isNode(runtime) || since("bun", "1.4")(runtime);

export function only(condition, scenario) {
  const earlier = scenario.condition ?? (() => true);
  return Object.assign((...args) => scenario(...args), {
    condition: (runtime) => condition(runtime) && earlier(runtime),
  });
}

/** `only`, for each scenario of a file. */
export function allOnly(condition, scenarios) {
  return Object.fromEntries(Object.entries(scenarios).map(([name, scenario]) => [name, only(condition, scenario)]));
}

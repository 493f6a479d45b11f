// Elysia compiles an application before any server has it, so it must be met earlier than other frameworks. It gives no
// sign when it loads, but its constructor reads a variable that is hardly ever set. That read reaches the prototype.

import { attempt } from "../fault.ts";
import { workingFolder } from "../process.ts";
import { onRetirement } from "../realm.ts";
import { isBun } from "../version.ts";

const NAME = "ELYSIA_AOT";

function isInstalledAbove(file: string): boolean {
  const folder = file.replace(/[\\/][^\\/]*$/, "");
  return (
    folder !== file && (Bun.file(`${folder}/node_modules/elysia/package.json`).size > 0 || isInstalledAbove(folder))
  );
}

/** Calls `action` from the first constructor. If it never is called, an application is met when it is served. */
export function whenElysiaIsConstructed(action: () => void): void {
  const { env } = process;
  const inherited: object | null = Object.getPrototypeOf(env);
  if (env[NAME] !== undefined || inherited === null) return;
  // Node's `env` has a prototype to itself. Bun's must be lent one, so that is done only where it may be of use.
  const isLent = isBun || inherited === Object.prototype;
  if (isLent && !(isBun && [Bun.main, `${workingFolder()}/`].some(isInstalledAbove))) return;
  const owner: object = isLent ? Object.create(inherited) : inherited;
  const remove = (): void =>
    void (isLent ? Reflect.setPrototypeOf(env, inherited) : Reflect.deleteProperty(owner, NAME));
  const get = (): undefined => {
    // After each reload, Elysia is loaded again.
    if (!process.execArgv.includes("--hot")) remove();
    attempt(action);
  };
  const set = (value: string): void => {
    remove();
    env[NAME] = value;
  };
  Reflect.defineProperty(owner, NAME, { get, set, configurable: true });
  if (isLent) Reflect.setPrototypeOf(env, owner);
  onRetirement(remove);
}

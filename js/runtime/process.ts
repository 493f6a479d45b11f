// The process and thread that tracehook is in.

import { builtin } from "./builtin.ts";
import { isBun } from "./version.ts";
import { wrap } from "./wrap.ts";

/** `before` and `after` get the first argument, and must not throw. */
export function wrapProcess(
  name: string,
  before?: (first: unknown) => unknown,
  after?: (first: unknown) => unknown,
): void {
  wrap(
    Object.hasOwn(process, name) ? process : Object.getPrototypeOf(process),
    name,
    (base) =>
      function (this: unknown, first: unknown) {
        before?.(first);
        const result = Reflect.apply(base[name] as () => unknown, this, arguments);
        after?.(first);
        return result;
      },
  );
}

export function isMainThread(): boolean {
  return isBun ? Bun.isMainThread : builtin("worker_threads").isMainThread;
}

/** The folder that a relative path counts from, or "" if that has been deleted. */
export function workingFolder(): string {
  try {
    return process.cwd();
  } catch {
    return "";
  }
}

/** `bun test` fakes every clock inside the runtime, and ends with no event. */
export function isBunTest(): boolean {
  return isBun && (process.env.NODE_ENV === "test" || /[._](test|spec)\.\w+$/.test(Bun.main));
}

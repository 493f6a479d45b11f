// Replacing a function so that the difference is hard to notice.

import { builtin } from "./builtin.ts";
import { onRetirement } from "./realm.ts";

// biome-ignore lint/suspicious/noExplicitAny: a wrapper takes whatever the wrapped function takes
export type Method = (this: any, ...args: any[]) => any;

/**
 * Replaces `target[name]` by the wrapper that `make` returns, with the original's name, length and other properties.
 * The wrapper calls `base[name]`. For an inherited method `base` is the prototype itself, so a library that patches
 * the prototype later still takes effect.
 */
export function wrap<Name extends string | symbol>(
  target: object,
  name: Name,
  make: (base: Record<Name, Method>) => Method,
): void {
  const original = (target as Record<Name, Method>)[name];
  if (typeof original !== "function") return;
  const isOwn = Object.hasOwn(target, name);
  const wrapper = make(isOwn ? { [name]: original } : Object.getPrototypeOf(target));
  const { prototype: _prototype, arguments: _arguments, caller: _caller, ...rest } = descriptors(original);
  Object.defineProperties(wrapper, rest);
  if (isOwn) (target as Record<Name, Method>)[name] = wrapper;
  else Object.defineProperty(target, name, { value: wrapper, writable: true, configurable: true, enumerable: true });
  onRetirement(() => {
    if ((target as Record<Name, Method>)[name] !== wrapper) return;
    if (isOwn) (target as Record<Name, Method>)[name] = original;
    else Reflect.deleteProperty(target, name);
  });
}

/** Puts a function in the place of a class. It has the class's prototype and static members, so `instanceof` holds. */
export function replaceClass(owner: object, name: string, replacement: Method): void {
  const original = Reflect.get(owner, name);
  Object.defineProperties(replacement, descriptors(original));
  Object.setPrototypeOf(replacement, Object.getPrototypeOf(original));
  original.prototype.constructor = replacement;
  Reflect.set(owner, name, replacement);
}

function descriptors(value: object): PropertyDescriptorMap {
  return Object.getOwnPropertyDescriptors(value);
}

let isProxy: (value: unknown) => boolean;

/** Whether a spread copies all that can be read from `options`, and runs none of the application's code. */
export function isPlain(options: object): boolean {
  isProxy ??= builtin("util/types").isProxy;
  if (isProxy(options) || Object.getPrototypeOf(options) !== Object.prototype) return false;
  const keys = Reflect.ownKeys(options);
  for (let i = 0; i < keys.length; i++) {
    const property = Object.getOwnPropertyDescriptor(options, keys[i] as string);
    if (!property?.enumerable || !("value" in property)) return false;
  }
  return true;
}

/**
 * An object that reads like `options` with some values replaced; `options` stays as it is. Getters run on the original,
 * so class instances with private fields work, and only when first asked for.
 */
export function overlay<Options extends object>(options: Options, replacements: object): Options {
  if (isPlain(options)) return { ...options, ...replacements };
  const result = { ...replacements };
  for (let layer = options; layer !== null && layer !== Object.prototype; layer = Object.getPrototypeOf(layer)) {
    for (const key of Reflect.ownKeys(layer)) {
      if (Object.hasOwn(result, key)) continue;
      let read: [unknown] | undefined;
      const get = (): unknown => {
        read ??= [Reflect.get(options, key)];
        return read[0];
      };
      Object.defineProperty(result, key, { enumerable: true, get });
    }
  }
  // A Proxy may answer for keys that it does not list, and `options` may be an overlay of one.
  return Object.setPrototypeOf(result, new Proxy({}, { get: (_, key) => Reflect.get(options, key) }));
}

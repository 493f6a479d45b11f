// The attached instruments, arranged for the request path.
//
// Rust validates and keeps the registry. Each attach or detach makes a new Roster for its kind, and no roster ever
// changes: an operation holds the one that it started with, which is how whoever got the start gets the end.

import type { Attributes } from "../../../index.js";
import { type Attached, native, rules } from "../../runtime/addon.ts";
import { Consumer, setListening } from "../../vocabulary/listening.ts";

/** A function bound to its instrument, with what is needed to report its failure. */
export type Hook = ((id: number, argument?: unknown) => unknown) & {
  origin: string;
  onRejected: (error: unknown) => void;
};

/** A header to read, and the attribute that it becomes. */
export interface Capture {
  name: string;
  key: string;
}

/** One instrument's hook for one phase, with the headers that this instrument asked for. */
export interface Subscriber {
  hook: Hook;
  requestHeaders: Capture[];
  responseHeaders: Capture[];
  responseTrailers: Capture[];
}

export interface Injector {
  hook: Hook;
  names: string[];
}

export interface Roster {
  start: Subscriber[];
  progress: Subscriber[];
  end: Subscriber[];
  error: Subscriber[];
  context: Hook[];
  injectRequest: Injector[];
  injectResponse: Injector[];
  injectEither: Injector[];
}

export const registry = new native.Registry();

/** Each attached instrument, as a roster of one. */
const members = new Map<number, Roster>();

/** The current roster of each kind. */
export const rosters: Roster[] = Array.from({ length: rules.kinds }, () => merge([]));

export function attach(instrument: unknown): number {
  const attached = registry.attach(instrument);
  members.set(attached.id, enrol(instrument, attached));
  rebuild(attached.kind);
  return attached.id;
}

export function detach(id: number): void {
  const kind = registry.detach(id);
  members.delete(id);
  rebuild(kind);
}

function rebuild(kind: number): void {
  const ids = registry.members(kind);
  rosters[kind] = merge(ids.flatMap((id) => members.get(id) ?? []));
  setListening(kind, Consumer.Instruments, ids.length > 0);
}

function merge(parts: Roster[]): Roster {
  return {
    start: parts.flatMap((part) => part.start),
    progress: parts.flatMap((part) => part.progress),
    end: parts.flatMap((part) => part.end),
    error: parts.flatMap((part) => part.error),
    context: parts.flatMap((part) => part.context),
    injectRequest: parts.flatMap((part) => part.injectRequest),
    injectResponse: parts.flatMap((part) => part.injectResponse),
    injectEither: parts.flatMap((part) => part.injectEither),
  };
}

function enrol(instrument: unknown, { functions, label, capture, captureTrailers, inject }: Attached): Roster {
  const bound = (name: keyof Attached["functions"]): Hook[] => {
    const code = functions[name];
    return code ? [toHook(Function.prototype.bind.call(code, instrument), `${name} (${label})`)] : [];
  };
  const [transform] = bound("transformAttributes");
  const requestHeaders = captures("http.request.header.", capture.request);
  const responseHeaders = captures("http.response.header.", capture.response);
  const responseTrailers = captures("http.response.trailer.", captureTrailers);
  const subscribers = (name: keyof Attached["functions"]): Subscriber[] =>
    bound(name).map((hook) => ({
      hook: transform ? transforming(hook, transform) : hook,
      requestHeaders,
      responseHeaders,
      responseTrailers,
    }));
  const injectors = (names: string[]): Injector[] =>
    names.length === 0 ? [] : bound("onOperationInject").map((hook) => ({ hook, names: names.map(intern) }));
  return {
    start: subscribers("onOperationStart"),
    progress: subscribers("onOperationProgress"),
    end: subscribers("onOperationEnd"),
    error: subscribers("onOperationError"),
    context: bound("withOperationContext"),
    injectRequest: injectors(inject.request),
    injectResponse: injectors(inject.response),
    injectEither: injectors([...inject.request, ...inject.response]),
  };
}

function toHook(code: (id: number, argument?: unknown) => unknown, origin: string): Hook {
  return Object.assign(code, { origin, onRejected: (error: unknown) => native.reportHookError(origin, error) });
}

/** A transform that fails leaves the attributes as they are, so that the hook still gets its one call. */
function transforming(hook: Hook, transform: Hook): Hook {
  return toHook((id, attributes) => {
    let transformed: unknown;
    try {
      transformed = (transform as unknown as (attributes: Attributes) => unknown)(attributes as Attributes);
      if (transformed instanceof Promise) transformed = void transformed.catch(transform.onRejected);
    } catch (error) {
      transform.onRejected(error);
    }
    return hook(id, typeof transformed === "object" && transformed !== null ? transformed : attributes);
  }, hook.origin);
}

function captures(prefix: string, names: string[]): Capture[] {
  return names.map((name) => ({ name: intern(name), key: intern(prefix + name) }));
}

/** The engine's shared copy of a string, which is the fast one to use as a property key. */
function intern(text: string): string {
  return Object.keys({ [text]: true })[0] as string;
}

// Elysia 1. Its hooks are compiled into each route, and one of ours would change that code, and which routes Bun serves by
// itself. So the compiled handlers are wrapped instead. Each leaves its error on the context.

import type { HttpOperation } from "../../lifecycle/http.ts";
import { attempt, reportFault } from "../../runtime/fault.ts";
import { reportChanged } from "../../runtime/probe.ts";
import { type Method, wrap } from "../../runtime/wrap.ts";
import { frameworks } from "../../vocabulary/listening.ts";
import { errorText, readProperty } from "../../vocabulary/thrown.ts";
import type { Switch } from "../switch.ts";
import { currentOperation, findBase, isNotFound, Routing } from "./routing.ts";

interface ElysiaContext {
  /** Absent where Bun's own router has found the route, unless a handler reads it. */
  path?: string;
  error?: unknown;
}

/** How the router of paths with parameters holds a route. */
interface Store {
  handler?: Method | undefined;
  compile(): Method;
}

interface Entry {
  path: string;
  composed: Method | null;
  compile?: (() => Method) | undefined;
}

interface Tree {
  history?: [string, string, Store][];
  deferred?: [string, string, Store][];
}

interface App {
  handleError: Method;
  router: { history: Entry[]; "~http"?: Tree; "~dynamic"?: object };
}

const observed = new WeakSet<object>();
const isNew = (object: object): boolean => !observed.has(object) && Boolean(observed.add(object));

class ElysiaRouting extends Routing {
  readonly context: ElysiaContext;
  private readonly route: string;

  constructor(operation: HttpOperation, base: string, context: ElysiaContext, route: string) {
    super(operation, base);
    this.context = context;
    // A prefix and "/" make a slash at the end, which is optional.
    this.route = route.endsWith("/") ? route.slice(0, -1) || "/" : route || "/";
  }

  protected template(status: number): string | undefined {
    if (this.context.error !== undefined) noteError(this.operation, this.context.error);
    return isNotFound(this.route, status) ? undefined : this.route;
  }

  protected running(): string {
    return this.route;
  }
}

function noteError(operation: HttpOperation | undefined, error: unknown): void {
  // `throw status(…)` is an answer, and older versions have that function under `error`.
  const isAnswer = typeof readProperty(error, "code") === "number" && !(error instanceof Error);
  if (isAnswer || error instanceof Response || typeof error === "function") return;
  operation?.noteCaught(error);
}

function begin(context: ElysiaContext, route: string): void {
  try {
    const operation = currentOperation();
    if (operation === undefined) return;
    const base =
      operation.dispatch === undefined && context.path === undefined ? "" : findBase(operation, context.path ?? "");
    if (base !== undefined) new ElysiaRouting(operation, base, context, route);
    // Bun's table has the pattern of the route, which may be written otherwise, and may be for what matches none.
    if (base === "" && operation.route !== undefined && isNotFound(route, 404)) operation.route = undefined;
  } catch (error) {
    reportFault(error);
  }
}

function observing(route: string, power: Switch, handler: () => Method): Method {
  return (context: ElysiaContext): unknown => {
    if (power.isOn) begin(context, route);
    return handler()(context);
  };
}

function observeEntry(entry: Entry, power: Switch): void {
  const { compile, path } = entry;
  let { composed } = entry;
  if (compile === undefined || composed === null) return;
  const wrapper = observing(path, power, () => composed as Method);
  const set = (compiled: Method): void => {
    if (compiled !== wrapper) composed = compiled;
  };
  Object.defineProperty(entry, "composed", { get: () => wrapper, set, enumerable: true, configurable: true });
  entry.compile = () => {
    set(compile());
    return wrapper;
  };
}

/** A path is also added in its loose and its encoded form, after the one that was written. */
function observeStore(store: Store, path: string, power: Switch): void {
  const { compile, handler } = store;
  const observe = (compiled: Method): Method => observing(path, power, () => compiled);
  store.handler = handler && observe(handler);
  store.compile = () => {
    store.handler = observe(compile.call(store));
    return store.handler;
  };
}

/** For errors outside any compiled route. Elysia replaces this function as it compiles. */
function observeErrors(app: App, power: Switch): void {
  const { handleError } = app;
  if (observed.has(handleError)) return;
  app.handleError = function (this: unknown, context: ElysiaContext, error: unknown): unknown {
    const operation = power.isOn ? currentOperation() : undefined;
    const dispatch = operation?.dispatch;
    const isOwn =
      dispatch === undefined || (dispatch instanceof ElysiaRouting && dispatch.context.path === context.path);
    const isUnmatched = dispatch === undefined && errorText(error, "code") === "NOT_FOUND";
    if (isOwn && !isUnmatched) noteError(operation, error);
    const result = Reflect.apply(handleError, this, arguments);
    observeErrors(app, power);
    return result;
  };
  observed.add(app.handleError);
}

/** With `aot: false`, nothing is compiled. */
function observeLookups(tree: object, power: Switch): void {
  wrap(
    tree,
    "find",
    (base) =>
      function (this: unknown, _method: unknown, path: string) {
        const found = Reflect.apply(base.find, this, arguments);
        if (power.isOn && typeof found?.store?.route === "string") begin({ path }, found.store.route);
        return found;
      },
  );
}

function adopt(app: App, power: Switch): void {
  const { history, "~http": tree, "~dynamic": uncompiled } = app.router ?? {};
  if (!Array.isArray(history) || typeof app.handleError !== "function") {
    reportChanged("The router of Elysia", "its routes and errors are not recorded");
    return;
  }
  for (const entry of history) if (isNew(entry)) observeEntry(entry, power);
  for (const [, path, store] of [...(tree?.deferred ?? []), ...(tree?.history ?? [])])
    if (isNew(store)) observeStore(store, path, power);
  if (uncompiled !== undefined && isNew(uncompiled)) observeLookups(uncompiled, power);
  observeErrors(app, power);
}

/** Every way of serving passes through one of these, and `listen` calls `compile` again once it has a server. */
export function patchElysia({ Elysia }: { Elysia: { prototype: object } }, power: Switch): void {
  const { prototype } = Elysia;
  if (!isNew(prototype)) return;
  frameworks.needContext = true;
  const adopting = (method: Method): Method =>
    function (this: App): unknown {
      attempt(() => adopt(this, power));
      const result = Reflect.apply(method, this, arguments);
      attempt(() => adopt(this, power));
      return result;
    };
  wrap(prototype, "compile", (base) => adopting(base.compile));
  const fetch = Object.getOwnPropertyDescriptor(prototype, "fetch");
  if (fetch?.get) Object.defineProperty(prototype, "fetch", { ...fetch, get: adopting(fetch.get) });
}

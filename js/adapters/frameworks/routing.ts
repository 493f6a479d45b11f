// What every framework's dispatch has in common: it may be mounted in another's, and its routes then lie under that one's.

import type { Dispatch, HttpOperation } from "../../lifecycle/http.ts";
import { ResponseSlot } from "../../runtime/slot.ts";
import { storage } from "../../vocabulary/context.ts";
import { pathOf } from "../../vocabulary/url.ts";

/** `*`, and how each router writes it with a name. */
const CATCH_ALL = /^\/?(\{\/?\*\w*\}|\*\w*|\(\.\*\))$/;

export abstract class Routing implements Dispatch {
  protected readonly operation: HttpOperation;
  private readonly outer: Dispatch | undefined;
  private readonly base: string;

  /** It becomes the operation's dispatch. `base` is from `findBase`. */
  constructor(operation: HttpOperation, base: string) {
    this.operation = operation;
    this.outer = operation.dispatch;
    this.base = base;
    operation.dispatch = this;
  }

  /** The framework's own route. */
  protected abstract template(status: number): string | undefined;

  /** The framework's own template for what it is running now. */
  protected abstract running(): string | undefined;

  settle(status: number): string | undefined {
    const [own, outer] = [this.template(status), this.outer?.settle(status)];
    return own === undefined ? outer : joinRoutes(this.base, own);
  }

  mount(): string | undefined {
    const own = this.running();
    return own === undefined ? undefined : joinRoutes(this.base, own);
  }
}

export function joinRoutes(prefix: string, route: string): string {
  return prefix !== "" && route === "/" ? prefix : prefix + route;
}

/** A route for everything that answers 404 is how an application says that none matched. */
export function isNotFound(route: string, status: number): boolean {
  return status === 404 && CATCH_ALL.test(route);
}

/** The open operation of a `node:http` or `node:http2` response. */
export function operationFor(response: unknown): HttpOperation | undefined {
  const operation = Object(response) === response ? ResponseSlot.get<HttpOperation>(response as object) : undefined;
  return operation?.isOpen ? operation : undefined;
}

/** The operation of the request being served. See `frameworks.needContext`. */
export function currentOperation(): HttpOperation | undefined {
  return storage.getStore()?.first?.served as HttpOperation | undefined;
}

/** Whether nothing has routed the request yet, so that `findBase` would give "". */
export function isUnrouted(operation: HttpOperation): boolean {
  return operation.dispatch === undefined && operation.route === undefined;
}

/**
 * The template above a framework that has been given `path`. Nothing if this is no part of routing the request, but a call
 * that a handler makes to an application.
 */
export function findBase(operation: HttpOperation, path: string): string | undefined {
  if (isUnrouted(operation)) return "";
  const [whole, rest] = [pathOf(operation.target), path].map(comparable) as [string, string];
  if (whole === rest) return "";
  const segments = (operation.dispatch?.mount() ?? operation.route ?? "").split("/");
  const wildcard = segments.findIndex((segment) => segment.includes("*"));
  if (wildcard < 0 || !whole.endsWith(rest)) return undefined;
  const taken = whole.slice(0, whole.length - rest.length).split("/").length;
  return taken > wildcard && rest === "" ? undefined : segments.slice(0, Math.min(taken, wildcard)).join("/");
}

function comparable(path: string): string {
  const bare = path.endsWith("/") ? path.slice(0, -1) : path;
  try {
    return bare.includes("%") ? decodeURI(bare) : bare;
  } catch {
    return bare;
  }
}

// Holds the API's registry for as long as the application has nothing of its own to put there.
//
// The API refuses a second provider, and any registration from a version other than the first to register. So we never
// register. The global is an accessor, and readers get a registry with our parts in it, of a version that all accept. A
// registration always begins by assigning the global. From then until the next read, which the API's own logging makes at
// once, the registry is as it would be without us. If a tracer provider came in between, it stays that way, but for
// the providers of metrics and logs, which we go on lending while the application has none.

import { application } from "../../runtime/realm.ts";
import { neighbour, REGISTRY, type Registry, readRegistry } from "../../vocabulary/api-global.ts";
import type { ApiContextManager } from "../../vocabulary/api-types.ts";

export type Part = "trace" | "context" | "propagation" | "metrics" | "logs";

/** A copy of the API accepts a registry of its own minor version or a later one. */
const ACCEPTED_BY_ALL = "1.999.0";

export interface Tenant {
  /** What a reader of each part gets. */
  parts: { [Name in Part]?: () => Registry[Name] };
  /** The copy of the API that is assigning the global, through `accessor`. */
  identify(accessor: object): { id: string | undefined; version(): string };
  /** What readers get in place of the application's own context manager. */
  join(manager: ApiContextManager): ApiContextManager;
  /** The application has its own `part`. For `trace`, the registry is no longer ours. */
  displaced(part: Part): void;
  /** A copy's version was guessed wrongly, so that it refused a registration. */
  obstructed(copy: string | undefined): void;
}

class Tenancy {
  readonly global = application.global;
  private readonly tenant: Tenant;
  /** The one object that every copy of the API is given. */
  private readonly view: Registry;
  /** The version that the registry would have without us. */
  private version: string | undefined;
  /** Each part that reads as something of ours, and what the application has put beneath it. */
  private readonly covered = new Map<Part, unknown>();
  private registration: { copy: string | undefined; version: string; before: Registry; asked: Set<string> } | undefined;

  constructor(tenant: Tenant, existing: Registry | undefined) {
    this.tenant = tenant;
    this.view = { ...existing, version: ACCEPTED_BY_ALL };
    this.version = existing?.version;
    Object.defineProperty(this.global, REGISTRY, { configurable: true, get: this.read, set: this.assign });
  }

  get isInPlace(): boolean {
    return (
      this.global === application.global && Object.getOwnPropertyDescriptor(this.global, REGISTRY)?.get === this.read
    );
  }

  /** Fills the parts that are empty, which includes those that the application has disabled. */
  fill(parts: Part[]): void {
    for (const part of parts) {
      if (this.covered.has(part) && part in this.view) continue;
      const own = this.view[part];
      if (own !== undefined) this.tenant.displaced(part);
      this.cover(part, own);
    }
  }

  private readonly read = (): Registry | undefined => (this.registration === undefined ? this.view : this.settle());

  private readonly assign = (value: Registry | undefined): void => {
    if (value === this.view) this.open();
    else this.leave(value, undefined);
  };

  private cover(part: Part, own: unknown): void {
    this.covered.delete(part);
    if (own !== undefined && part !== "context") return;
    const bridge = own === undefined ? undefined : this.tenant.join(own as ApiContextManager);
    if (part === "context") neighbour.bridge = bridge;
    const get = bridge ? () => bridge : this.tenant.parts[part];
    if (get === undefined) return;
    this.covered.set(part, own);
    const set = (value: unknown): void => {
      this.covered.delete(part);
      hold(this.view, part, value);
    };
    Object.defineProperty(this.view, part, { configurable: true, enumerable: true, get, set });
  }

  private open(): void {
    if (this.registration !== undefined) return;
    const { view, covered } = this;
    for (const [part, own] of covered) {
      if (!(part in view)) covered.delete(part);
      else if (own === undefined) delete view[part];
      else hold(view, part, own);
    }
    const copy = this.tenant.identify(this.assign);
    const version = this.version ?? copy.version();
    const asked = new Set<string>();
    this.registration = { copy: copy.id, version, before: { ...view }, asked };
    for (const [key, value] of Object.entries({ version, trace: view.trace })) {
      const get = (): unknown => asked.add(key) && value;
      Object.defineProperty(view, key, { configurable: true, get, set: (given) => hold(view, key, given) });
    }
  }

  private settle(): Registry | undefined {
    const { view, covered, tenant } = this;
    const { copy, version, before, asked } = this.registration as NonNullable<Tenancy["registration"]>;
    const [wasChecked, wantsTracer] = [asked.has("version"), asked.has("trace")];
    this.registration = undefined;
    if (view.trace === undefined) delete view.trace;
    hold(view, "version", ACCEPTED_BY_ALL);
    const added = Object.keys(view).filter((key) => Reflect.get(view, key) !== Reflect.get(before, key));
    const isObstructed = wasChecked && added.length === 0 && this.version === undefined;
    if (added.length > 0) this.version = version;
    if (isObstructed) tenant.obstructed(copy);
    // A copy remembers the object that it found compatible, so the one that it gets from now on is another.
    if (wantsTracer || isObstructed) return this.leave(isObstructed ? undefined : { ...view, version }, copy);
    for (const part of [...covered.keys()]) {
      if (added.includes(part)) tenant.displaced(part);
      this.cover(part, view[part]);
    }
    return view;
  }

  private leave(registry: Registry | undefined, copy: string | undefined): Registry | undefined {
    hold(this.global, REGISTRY, registry);
    Object.assign(neighbour, { hasRegistry: true, copy, bridge: undefined });
    if (registry?.trace === undefined) return registry;
    this.tenant.displaced("trace");
    lend(this.tenant, registry, [...this.covered.keys()]);
    return registry;
  }
}

const lentTo = new WeakSet<Registry>();

/** Fills the gaps for metrics and logs in the application's own registry. A registration finds them empty. */
function lend(tenant: Tenant, registry: Registry, parts: Part[]): void {
  const gaps = parts.filter((part) => (part === "metrics" || part === "logs") && !(part in registry));
  if (gaps.length === 0 || lentTo.has(registry)) return;
  lentTo.add(registry);
  const { global } = application;
  let isRegistering = false;
  Object.defineProperty(global, REGISTRY, {
    configurable: true,
    get() {
      isRegistering = false;
      return registry;
    },
    set(value) {
      isRegistering = true;
      if (value !== registry) hold(global, REGISTRY, value);
    },
  });
  for (const part of gaps) {
    Reflect.defineProperty(registry, part, {
      configurable: true,
      get: () => (isRegistering ? undefined : tenant.parts[part]?.()),
      set(value) {
        hold(registry, part, value);
        tenant.displaced(part);
      },
    });
  }
}

function hold(owner: object, key: PropertyKey, value: unknown): void {
  Object.defineProperty(owner, key, { value, configurable: true, enumerable: true, writable: true });
}

let tenancy: Tenancy | undefined;

/** Offers `parts` to every copy of the API, unless the application has a tracer provider already. */
export function occupy(tenant: Tenant, parts: Part[]): void {
  const existing = readRegistry();
  if (!tenancy?.isInPlace) {
    const isTaken = existing?.trace !== undefined;
    // No tracer of ours was taken from the copy that registered before we came.
    const copy = isTaken ? (neighbour.copy ?? "an earlier one") : undefined;
    Object.assign(neighbour, { hasRegistry: isTaken, bridge: undefined, copy });
    tenancy = isTaken ? undefined : new Tenancy(tenant, existing);
  }
  tenancy?.fill(parts);
  if (tenancy !== undefined) return;
  tenant.displaced("trace");
  lend(tenant, existing as Registry, parts);
}

/** Runs `action` with no registry at all, so that a copy of the API falls back on what it keeps for itself. */
export function withoutRegistry<Result>(action: () => Result): Result {
  const { global } = application;
  const saved = Object.getOwnPropertyDescriptor(global, REGISTRY);
  Reflect.deleteProperty(global, REGISTRY);
  try {
    return action();
  } finally {
    if (saved !== undefined) Object.defineProperty(global, REGISTRY, saved);
  }
}

/** Until anything is registered, tells `onRead` of each read of the global, through the accessor that it is given. */
export function watchReads(onRead: (accessor: object) => void): void {
  const { global } = application;
  const get = (): undefined => void onRead(get);
  if (!(REGISTRY in global))
    Reflect.defineProperty(global, REGISTRY, {
      configurable: true,
      get,
      set: (value) => hold(global, REGISTRY, value),
    });
}

// Where async contexts are frames, as from Node 24, leaving one copies it. But the HTTP parser restores its own frame after
// each call, so a request's context need not be left. That saves a fifth of what tracing adds to a request.
//
// It is tried first with a context that holds nothing, which the same connection's next request must not find.

import type { IncomingMessage } from "node:http";
import { reportChanged } from "../probe.ts";
import type { Storage } from "../storage.ts";
import { isBun } from "../version.ts";

const MOST_TRIALS = 100;

type Parsed = { server?: unknown; parser?: { incoming: unknown } } | undefined;

export class ParserContext<Store> {
  private readonly storage: Storage<Store | undefined>;
  private readonly empty: Store;
  private readonly tried = new WeakSet<object>();
  private trials: number;
  private isRestored = false;

  constructor(storage: Storage<Store | undefined>, empty: Store) {
    this.storage = storage;
    this.empty = empty;
    // A storage that works by async hooks has `enabled`, and leaving it costs little.
    this.trials = isBun || "enabled" in storage || storage.enterWith === undefined ? 0 : MOST_TRIALS;
  }

  /** Whether the caller, which is the first to see `server` emit `request`, may return without leaving a context. */
  willBeLeft(server: unknown, request: IncomingMessage): boolean {
    if (!this.isRestored && this.trials === 0) return false;
    const socket = request.socket as Parsed;
    if (socket?.parser?.incoming !== request || socket.server !== server) return false;
    return this.isRestored || this.tryOn(socket);
  }

  private tryOn(socket: object): boolean {
    const found = this.storage.getStore();
    if (this.tried.has(socket)) {
      this.trials = 0;
      this.isRestored = found !== this.empty;
      if (!this.isRestored)
        reportChanged("The async context of Node's HTTP parser", "each request costs a little more");
    } else if (found === undefined) {
      this.trials--;
      this.tried.add(socket);
      this.storage.enterWith?.(this.empty);
    }
    return this.isRestored;
  }
}

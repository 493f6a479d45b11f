// What consumers may know of an operation. Only the lifecycle takes its steps, and only an adapter sees a runtime's object.

import type { Context } from "./context.ts";
import type { FailureType } from "./failure.ts";
import type { HeaderSource } from "./header-lists.ts";
import type { InstrumentKind } from "./kind.ts";

/** The facts of an operation of any kind. */
export interface Facts {
  readonly kind: InstrumentKind;
  readonly id: number;
  /** A reading of the monotonic clock. */
  readonly startedAt: number;
  /** Milliseconds since the epoch. */
  readonly timestamp: number;
  /** A server's request gets a new context, and a client's has its caller's. Instruments need none. */
  readonly context: Context | undefined;
  /** Milliseconds, once it has ended. */
  readonly duration: number | undefined;
  readonly failure: FailureType | undefined;
  /** What was thrown, or a message. */
  readonly error: unknown;
}

/** The facts of one HTTP exchange, on a server or a client. */
export interface HttpFacts extends Facts, HeaderSource {
  readonly method: string;
  readonly scheme: string;
  /** Host and port as they were written, or "". */
  readonly authority: string;
  /** Path, query and fragment as they were written. */
  readonly target: string;
  readonly hadCredentials: boolean;
  readonly route: string | undefined;
  /** The first error that a framework caught. It answered all the same, so to hooks the exchange has not failed. */
  readonly caught: { error: unknown } | undefined;
  /** The protocol's version, where the runtime tells. */
  readonly version: string | undefined;
  /** Set by `readPeer`. */
  readonly peerAddress: string | undefined;
  readonly peerPort: number;
  /** 0 until a status is sent or received. */
  readonly status: number;
  /** -1 where unknown. */
  readonly bodySize: number;
  /** It has ended, and the application's listeners are still hearing of that. They may add to its span. */
  readonly isLingering: boolean;
  /** Set at the start by a consumer whose headers depend on where the request goes, so that a redirect does not simply carry them on. */
  injectsByDestination: boolean;

  responseHeader(name: string): string | undefined;
  responseTrailer(name: string): string | undefined;
  /** Looks up the other end of the connection, which can cost a system call. */
  readPeer(): void;
  /** The host and port that a client connects to, which a Host header of its own may not show. */
  destination(): string;
}

/** One thing that a database is asked for. */
export interface Command {
  /** A statement as it was written, a Redis command's name, or an S3 operation. */
  readonly text: string;
  /** A Redis command's first argument, which may be a secret; or an object's key. */
  readonly key: string;
  /** How many arguments a Redis command has, or a statement's length. */
  readonly size: number;
}

/** The facts of one call to a database, a cache or an object store. Unknown text is "", and an unknown number is 0. */
export interface DatabaseFacts extends Facts, Command {
  /** The adapter's name. */
  readonly library: string;
  /** `db.system.name`, or "s3". */
  readonly system: string;
  /** The database, its index, or the bucket. */
  readonly namespace: string;
  readonly address: string;
  readonly port: number;
  /** "PIPELINE" or "MULTI" for Redis commands that were sent as one. Some of them are then in `commands`. */
  readonly batch: string;
  readonly batchSize: number;
  readonly commands: readonly Command[] | undefined;
  /** Parameters or arguments. They are read only to take them out of an error's message. */
  readonly values: unknown;
  /** The server's code for a failure. */
  readonly statusCode: string;
  /** Set exactly if it failed. */
  readonly errorType: string;
}

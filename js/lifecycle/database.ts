// One call to a database, a cache or an object store: open → succeed | reject.
//
// An adapter makes it in the caller's context, when the application asks for the result, and writes down facts as it learns
// them. Its consumers are the instruments and the tracer.

import { databaseAttributes } from "../features/instruments/database-attributes.ts";
import { recordCall, recordWait } from "../features/tracing/databases.ts";
import { now } from "../runtime/clock.ts";
import { attempt } from "../runtime/fault.ts";
import { type Context, currentContext } from "../vocabulary/context.ts";
import { concealValues } from "../vocabulary/driver-errors.ts";
import type { Command, DatabaseFacts } from "../vocabulary/facts.ts";
import { InstrumentKind } from "../vocabulary/kind.ts";
import { Consumer, listening } from "../vocabulary/listening.ts";
import { statusCodeOf } from "../vocabulary/status-codes.ts";
import { errorClass, errorText } from "../vocabulary/thrown.ts";
import { type Description, nextOperationId, Operation } from "./operation.ts";

export class DatabaseOperation extends Operation implements DatabaseFacts, Command {
  readonly library: string;
  readonly system: string;
  override readonly context: Context = currentContext();
  namespace = "";
  address = "";
  port = 0;
  text = "";
  key = "";
  size = 0;
  batch = "";
  batchSize = 0;
  commands: Command[] | undefined = undefined;
  values: unknown = undefined;
  statusCode = "";
  errorType = "";

  private hasStarted = false;

  constructor(library: string, system: string) {
    const { SQL, Redis, S3 } = InstrumentKind;
    super(system === "redis" ? Redis : system === "s3" ? S3 : SQL, nextOperationId());
    this.library = library;
    this.system = system;
  }

  /** Whatever is not of its type counts as unknown. A path is an address with no port. */
  locate(address: unknown, port: unknown, namespace: unknown): this {
    this.address = typeof address === "string" ? address : "";
    this.port = this.address === "" || this.address.startsWith("/") ? 0 : Number(port) || 0;
    this.namespace = typeof namespace === "string" ? namespace : typeof namespace === "number" ? `${namespace}` : "";
    return this;
  }

  /** `values` are the statement's parameters. */
  state(statement: unknown, values?: unknown): this {
    if (typeof statement === "string") {
      this.text = statement;
      this.size = statement.length;
    }
    this.values = values;
    return this;
  }

  /** Tells the hooks, once. An adapter calls it as soon as it knows what is asked for. */
  open(): this {
    if (!this.hasStarted) {
      this.hasStarted = true;
      this.start();
    }
    return this;
  }

  succeed(): void {
    this.open().end();
  }

  reject(error: unknown): void {
    if (!this.open().isOpen) return;
    this.statusCode = statusCodeOf(error, this.system);
    this.errorType = this.statusCode || errorText(error, "code") || errorClass(error) || "_OTHER";
    // A value that is not an object cannot be told again when it comes up elsewhere.
    const thrown = Object(error) === error ? (error as object) : { message: String(error) };
    concealValues(thrown, this);
    this.fail(undefined, thrown);
  }

  /** For a callback that takes an error first. */
  settle(error: unknown): void {
    if (error) this.reject(error);
    else this.succeed();
  }

  protected describe(): Description<DatabaseFacts> {
    return databaseAttributes;
  }

  protected override closeConsumers(context: Context): void {
    if ((listening[this.kind] as number) & Consumer.Tracer) recordCall(this, context);
  }
}

/** The application asks a pool that has no connection to give. The result is to be called when the wait is over. */
export function startWait(library: string): (error: unknown) => void {
  const [context, startedAt] = [currentContext(), now()];
  return (error) => attempt(() => recordWait(library, context, startedAt, error));
}

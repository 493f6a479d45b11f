// `@grpc/grpc-js` holds a call until its name is resolved, and then until it has a connection. See queued-calls.ts.

import { whenRequired } from "../../runtime/internals/required-files.ts";
import { reportChanged } from "../../runtime/probe.ts";
import { wrap } from "../../runtime/wrap.ts";
import { storage } from "../../vocabulary/context.ts";
import { keepContextAt, prototypeOf, queuedContexts } from "./queued-calls.ts";

const patched = { resolving: false, balancing: false };

export function installGrpcQueues(): void {
  whenRequired({
    "resolving-call": (exports) =>
      patch("resolving", prototypeOf(exports, "ResolvingCall"), ["getConfig", "reportResolverError"]),
    "load-balancing-call": (exports) => patch("balancing", prototypeOf(exports, "LoadBalancingCall"), ["doPick"]),
  });
}

/** Whether a call's context may be another request's: it comes from a client that is bundled, or that has changed. */
export function mayBeMisplaced(userAgent: string | undefined): boolean {
  return !(patched.resolving && patched.balancing) && userAgent?.includes("grpc-node-js") === true;
}

/** `exits` are the methods by which a call leaves the queue. One begun before the patch gets no context. */
function patch(queue: keyof typeof patched, calls: object | undefined, exits: string[]): void {
  if (calls === undefined) return;
  if (!("start" in calls && (exits[0] as string) in calls)) {
    reportChanged("@grpc/grpc-js", "its calls belong to no request");
    return;
  }
  patched[queue] = true;
  keepContextAt(calls, "start", (call) => call);
  for (const name of exits) {
    wrap(
      calls,
      name,
      (base) =>
        function (this: object) {
          return storage.run(queuedContexts.get(this), Reflect.apply, Reflect.get(base, name), this, arguments);
        },
    );
  }
}

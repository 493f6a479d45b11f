// Decides when each adapter goes in.
//
// `Bun.serve` and Bun's `fetch` are replaced at load, because applications keep the function or hand it their handlers
// at once. The others work on prototypes and channels, which reach servers and imports that already exist, so they wait
// for the first consumer, and on Node also for their module to be loaded.

import { reportFault } from "../native.ts";
import { InstrumentKind } from "../operation/kind.ts";
import { Consumer, onListeningChange } from "../operation/listening.ts";
import { whenLoaded } from "./builtins.ts";
import { observeDirectFetch } from "./bun/direct-fetch.ts";
import { installBunFetch } from "./bun/fetch.ts";
import { keepContextForLazyBodies } from "./bun/lazy-bodies.ts";
import { installBunServe } from "./bun/serve.ts";
import { installFastify } from "./node/fastify.ts";
import { installHttpClient } from "./node/http-client.ts";
import { installHttpServer, installHttpsServer } from "./node/http-server.ts";
import { installHttp2Client } from "./node/http2-client.ts";
import { installHttp2Server } from "./node/http2-server.ts";
import { installQueues } from "./node/queues.ts";
import { countChunks, installUndici } from "./node/undici.ts";
import { isBun, isBunSince } from "./runtime.ts";

/** Each of these can be used without the others being loaded. */
const HTTP_MODULES = ["http", "https", "http2"];

export function installAdapters(): void {
  if (isBun) {
    attempt(installBunServe);
    attempt(installBunFetch);
    whenNeeded(InstrumentKind.HTTP, keepContextForLazyBodies, undefined, Consumer.Tracer | Consumer.Forwarding);
    if (isBunSince("1.5.0"))
      onListeningChange(InstrumentKind.Fetch, (wanted) => attempt(() => observeDirectFetch(wanted)));
  } else {
    whenNeeded(InstrumentKind.Fetch, installUndici);
    // Only instruments are told a body's size.
    whenNeeded(InstrumentKind.Fetch, countChunks, undefined, Consumer.Instruments);
  }
  whenNeeded(InstrumentKind.HTTP, installHttpServer, HTTP_MODULES);
  whenNeeded(InstrumentKind.HTTP, installHttpsServer, ["https"]);
  whenNeeded(InstrumentKind.HTTP, installFastify);
  whenNeeded(InstrumentKind.Fetch, installHttpClient, HTTP_MODULES);
  whenNeeded(InstrumentKind.Fetch, installQueues);
  whenNeeded(InstrumentKind.HTTP, installHttp2Server, ["http2"]);
  whenNeeded(InstrumentKind.Fetch, installHttp2Client, ["http2"]);
}

function whenNeeded(kind: InstrumentKind, install: () => void, modules?: string[], consumer?: Consumer): void {
  let installed = false;
  onListeningChange(
    kind,
    () => {
      if (installed) return;
      installed = true;
      if (modules === undefined) attempt(install);
      else whenLoaded(modules, () => attempt(install));
    },
    consumer,
  );
}

function attempt(install: () => void): void {
  try {
    install();
  } catch (error) {
    reportFault(error);
  }
}

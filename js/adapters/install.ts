// Decides when each adapter goes in.
//
// `Bun.serve` and Bun's `fetch` are replaced at load, because applications keep the function or hand it their handlers
// at once. The others work on prototypes and channels, which reach servers and imports that already exist, so they wait
// for the first consumer: until then `node:http` is not even loaded.

import { reportFault } from "../native.ts";
import { InstrumentKind } from "../operation/kind.ts";
import { onListeningChange } from "../operation/listening.ts";
import { observeDirectFetch } from "./bun/direct-fetch.ts";
import { installBunFetch } from "./bun/fetch.ts";
import { installBunServe } from "./bun/serve.ts";
import { installFastify } from "./node/fastify.ts";
import { installHttpClient } from "./node/http-client.ts";
import { installHttpServer } from "./node/http-server.ts";
import { installHttp2Client } from "./node/http2-client.ts";
import { installHttp2Server } from "./node/http2-server.ts";
import { installQueues } from "./node/queues.ts";
import { installUndici } from "./node/undici.ts";
import { isBun, isBunSince } from "./runtime.ts";

export function installAdapters(): void {
  if (isBun) {
    attempt(installBunServe);
    attempt(installBunFetch);
    if (isBunSince("1.5.0"))
      onListeningChange(InstrumentKind.Fetch, (wanted) => attempt(() => observeDirectFetch(wanted)));
  } else {
    whenNeeded(InstrumentKind.Fetch, installUndici);
  }
  whenNeeded(InstrumentKind.HTTP, installHttpServer);
  whenNeeded(InstrumentKind.HTTP, installFastify);
  whenNeeded(InstrumentKind.Fetch, installHttpClient);
  whenNeeded(InstrumentKind.Fetch, installQueues);
  whenNeeded(InstrumentKind.HTTP, installHttp2Server);
  whenNeeded(InstrumentKind.Fetch, installHttp2Client);
}

function whenNeeded(kind: InstrumentKind, install: () => void): void {
  let installed = false;
  onListeningChange(kind, () => {
    if (installed) return;
    installed = true;
    attempt(install);
  });
}

function attempt(install: () => void): void {
  try {
    install();
  } catch (error) {
    reportFault(error);
  }
}

// Run by `tracehook doctor` in a process of its own. It uses each of the runtime's APIs once, on loopback, which sets off the
// probes; a probe that fails warns on standard error. It prints what tracehook did not see.

import { once } from "node:events";
import http from "node:http";
import http2 from "node:http2";
import type { AddressInfo, Server } from "node:net";
import { InstrumentKind, telemetry, tracing } from "tracehook";

const HOST = "127.0.0.1";
const seen = new Set<InstrumentKind>();

async function listen(server: Server): Promise<string> {
  await once(server.listen(0, HOST), "listening");
  return `http://${HOST}:${(server.address() as AddressInfo).port}`;
}

const { HTTP, Fetch, SQL } = InstrumentKind;

const exercises: [name: string, kinds: InstrumentKind[], run: () => Promise<unknown>][] = [
  [
    "node:http",
    [HTTP, Fetch],
    async () => {
      const url = await listen(http.createServer((_, response) => response.end("ok")));
      for (let n = 0; n < 3; n++) await once((await once(http.get(url), "response"))[0].resume(), "end");
    },
  ],
  [
    "fetch",
    [Fetch],
    async () => (await fetch(await listen(http.createServer((_, response) => response.end())))).text(),
  ],
  [
    "node:http2",
    [HTTP, Fetch],
    async () => {
      const url = await listen(http2.createServer((_, response) => response.end("ok")));
      await once(http2.connect(url).request({ ":path": "/" }).resume(), "close");
    },
  ],
];

if (typeof Bun !== "undefined") {
  const bodies = [
    () => "ok",
    () => new Blob(["ok"]),
    () => new Blob(["ok"]).stream(),
    () => Bun.file(process.argv[1] as string),
  ];
  const serve = async (): Promise<void> => {
    for (const body of bodies) {
      const server = Bun.serve({ hostname: HOST, port: 0, fetch: () => new Response(body()) });
      await (await fetch(new Request(server.url.href))).text();
    }
  };
  exercises.push(
    ["Bun.serve", [HTTP], serve],
    ["Bun.SQL", [SQL], async () => await new Bun.SQL("sqlite://:memory:")`SELECT 1`],
  );
}

async function main(): Promise<void> {
  tracing.start({ tracesExporter: "none", metricsExporter: "none", disabled: false, disabledInstrumentations: [] });
  for (const type of [HTTP, Fetch, SQL]) {
    const injectHeaders = type === HTTP ? { response: ["x-doctor"] } : {};
    const [onOperationEnd, onOperationInject] = [
      () => void seen.add(type),
      () => (type === HTTP ? { "x-doctor": "1" } : undefined),
    ];
    telemetry.attach({ type, name: "doctor", version: "1.0.0", injectHeaders, onOperationEnd, onOperationInject });
  }
  for (const [name, kinds, run] of exercises) {
    seen.clear();
    try {
      await run();
      const isSeen = (): boolean => kinds.every((kind) => seen.has(kind));
      for (let waits = 0; waits < 100 && !isSeen(); waits++) await new Promise((resolve) => setTimeout(resolve, 10));
      if (!isSeen()) console.log(`tracehook did not see a trial use of ${name}.`);
    } catch (error) {
      console.log(`A trial use of ${name} failed: ${(error as Error).message}`);
    }
  }
  process.stdout.write("", () => process.exit());
}

void main();

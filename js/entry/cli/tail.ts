// `tracehook tail`: an OTLP/HTTP receiver that draws what it gets.

import { once } from "node:events";
import { createServer, type IncomingMessage } from "node:http";
import type { AddressInfo } from "node:net";
import { parseArgs } from "node:util";
import { gunzipSync } from "node:zlib";
import { native } from "../../runtime/addon.ts";
import { describeTerminal } from "../../runtime/terminal.ts";
import { CommandError, UsageError } from "./errors.ts";

export const TAIL_HELP = `Usage: tracehook tail [options]

Receives OTLP over HTTP on 127.0.0.1, as protobuf or JSON, and draws each trace across its services,
with its log records. Other log records are shown as they come.

Options:
  -p, --port <port>         The port, or 0 for any free one (default 4318)
  --wait <ms>               How long a trace with missing spans waits for them (default 6000)
  --details                 Show every attribute and event, and fold nothing
  --json                    Print each trace as one line of JSON

Show only the traces that meet all of these:
  --errors                  A span failed, or a record outside a trace is an error
  --slower-than <duration>  It took longer than, say, 250ms or 1.5s
  --service <name>          It passes through this service. May be repeated, for any of several
`;

const LARGEST_REQUEST = 64 * 1024 * 1024;
const DRAW_EVERY_MS = 100;

const UNITS: Record<string, number> = { "": 1, ms: 1, s: 1000, m: 60_000, min: 60_000, h: 3_600_000 };

type Answer = [status: number, problem?: string];

export async function tail(args: string[]): Promise<void> {
  const options = {
    port: { type: "string", short: "p", default: "4318" },
    wait: { type: "string", default: "6000" },
    details: { type: "boolean", default: false },
    json: { type: "boolean", default: false },
    errors: { type: "boolean", default: false },
    "slower-than": { type: "string" },
    service: { type: "string", multiple: true },
  } as const;
  const { values } = parseArgs({ args, options });
  const port = wholeNumber("--port", values.port, 65_535);
  const { details, json, errors, service = [], "slower-than": slowerThan } = values;
  const patienceMs = wholeNumber("--wait", values.wait, 3_600_000);
  const slowerThanMs = slowerThan === undefined ? undefined : milliseconds("--slower-than", slowerThan);
  const services = service.map(native.printable);
  const traces = new native.Tail({ patienceMs, details, json, errors, slowerThanMs, services }, describeTerminal());

  const receive = async (request: IncomingMessage, isJson: boolean): Promise<Answer> => {
    const signal = /^\/v1\/(traces|metrics|logs)(\?|$)/.exec(request.url ?? "")?.[1];
    if (signal === undefined || request.method !== "POST") return [404, "only POST /v1/traces and /v1/logs are drawn"];
    const body = await readBody(request);
    if (body === undefined) return [413, `the request is over ${LARGEST_REQUEST} bytes`];
    if (signal === "metrics") return [200];
    const isCompressed = request.headers["content-encoding"] === "gzip";
    const plain = isCompressed ? gunzipSync(body, { maxOutputLength: LARGEST_REQUEST }) : body;
    const problem = traces.add(plain, isJson, signal === "logs");
    return problem === null ? [200] : [400, problem];
  };
  const server = createServer(async (request, response) => {
    const isJson = /json/i.test(request.headers["content-type"] ?? "");
    const [status, problem] = await receive(request, isJson).catch((error: Error): Answer => [400, error.message]);
    if (problem !== undefined) console.error(`Refused a request: ${problem}`);
    response.writeHead(status, { "content-type": isJson || problem ? "application/json" : "application/x-protobuf" });
    response.end(problem ? JSON.stringify({ message: problem }) : isJson ? "{}" : "");
  });
  await once(server.listen(port, "127.0.0.1"), "listening").catch((error: NodeJS.ErrnoException) => {
    const cause = error.code === "EADDRINUSE" ? "it is in use. Choose another with --port" : error.message;
    throw new CommandError(`cannot listen on port ${port}: ${cause}`);
  });
  console.error(
    `Waiting for traces at OTEL_EXPORTER_OTLP_ENDPOINT=http://127.0.0.1:${(server.address() as AddressInfo).port}`,
  );

  setInterval(() => process.stdout.write(traces.take(false)), DRAW_EVERY_MS);
  for (const signal of ["SIGINT", "SIGTERM"]) {
    process.once(signal, () => process.stdout.write(traces.take(true), () => process.exit()));
  }
}

function wholeNumber(option: string, text: string, most: number): number {
  if (/^\d+$/.test(text) && Number(text) <= most) return Number(text);
  throw new UsageError(`${option} must be a whole number from 0 to ${most}`);
}

/** A bare number is in milliseconds, as every other time of ours is. */
function milliseconds(option: string, text: string): number {
  const [, number, unit = ""] = /^(\d+\.?\d*|\.\d+) ?(|[uµμm]?s|m|min|h)$/.exec(text.trim().toLowerCase()) ?? [];
  if (number === undefined) throw new UsageError(`${option} must be a duration, such as 250ms, 1.5s or 2m`);
  return Number(number) * (UNITS[unit] ?? 0.001);
}

async function readBody(request: IncomingMessage): Promise<Buffer | undefined> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of request) {
    size += chunk.length;
    if (size <= LARGEST_REQUEST) chunks.push(chunk);
  }
  return size <= LARGEST_REQUEST ? Buffer.concat(chunks) : undefined;
}

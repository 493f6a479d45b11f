// `tracehook doctor`: why a service's traces do not arrive.

import { spawnSync } from "node:child_process";
import { realpathSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { native } from "../../runtime/addon.ts";
import type { Findings } from "../doctor/examine.ts";
import type { loadDoctor } from "../on-demand.ts";
import { CommandError } from "./errors.ts";

export const DOCTOR_HELP = `Usage: tracehook doctor [--json]

Says why traces do not arrive. Run it in the service's folder, with the service's variables; for a service on Bun, as
bunx --bun tracehook doctor. It cannot see the options that code gives to tracing.start.

It sends one span to the configured endpoint, and exits with 1 if something is wrong.

Options:
  --json  Print the findings as JSON
`;

const SELF_TEST_MS = 20_000;
const WARNING = /(?<=^\[Telemetry\] )(.* does not behave as|Error in tracehook).*/gm;

export async function doctor(args: string[]): Promise<void> {
  const { values } = parseArgs({ args, options: { json: { type: "boolean" } } });
  require("tracehook");
  const instance: { loadDoctor?: typeof loadDoctor } = Reflect.get(globalThis, Symbol.for("tracehook.instance"));
  if (instance.loadDoctor === undefined) throw new CommandError("an older tracehook is preloaded. Unset NODE_OPTIONS");
  const [findings, failedProbes] = [instance.loadDoctor().examine(), runProbes()];
  const problems = [...findings.problems, ...failedProbes];
  const report = { ok: problems.length === 0, ...findings, failedProbes, problems };
  const lines = values.json
    ? JSON.stringify(report, null, 2).split("\n").map(escapeInJson)
    : describe(report).map(native.printable);
  process.stdout.write(`${lines.join("\n")}\n`);
  process.exitCode = report.ok ? 0 : 1;
}

/** JSON allows some characters that a terminal acts on. */
function escapeInJson(line: string): string {
  return line.replace(/[\p{Cc}\p{Bidi_Control}]/gu, (each) => `\\u${each.charCodeAt(0).toString(16).padStart(4, "0")}`);
}

/** The other process has this one's flags, and no setting or proxy that could send its traffic elsewhere. */
function runProbes(): string[] {
  const variables = Object.entries(process.env).filter(([name]) => !/^OTEL_|_proxy$/i.test(name));
  const folder = join(realpathSync(process.argv[1] as string), "../../dist");
  const env = {
    ...Object.fromEntries(variables),
    NO_PROXY: "*",
    OTEL_TRACES_EXPORTER: "none",
    OTEL_METRICS_EXPORTER: "none",
    OTEL_LOGS_EXPORTER: "none",
    TRACEHOOK_CONFIG: join(folder, "none"),
  };
  const options = { env, encoding: "utf8", timeout: SELF_TEST_MS } as const;
  const { stdout, stderr, status, signal, error } = spawnSync(
    process.execPath,
    [...process.execArgv, join(folder, "self-test.cjs")],
    options,
  );
  const failures = [
    ...((stderr ?? "").match(WARNING) ?? []),
    ...(stdout?.match(/^(tracehook did not|A trial use).*/gm) ?? []),
  ];
  const cause = error?.message ?? /^\w*Error.*/m.exec(stderr)?.[0] ?? `it ended with ${status ?? signal}`;
  return status === 0 ? failures : [...failures, `The probes could not be run: ${cause}`];
}

function describe(report: Findings & { failedProbes: string[] }): string[] {
  const { runtime, binary, trial, problems, notes } = report;
  const section = (title: string, rows: string[][], none = "none"): string[] => {
    const widthOf = (column: number): number => Math.min(44, Math.max(...rows.map((row) => row[column]?.length ?? 0)));
    const lines = rows.map((row) => row.map((cell, column) => cell.padEnd(widthOf(column))).join("  "));
    return [title, ...(lines.length > 0 ? lines : [none]).map((line) => `  ${line.trimEnd()}`), ""];
  };
  const answer =
    trial?.cause === undefined
      ? `it was accepted in ${trial?.milliseconds.toFixed(0)} ms. Look for "tracehook doctor", in the trace ${trial?.traceId}`
      : trial.cause;
  return [
    ...section("Runtime", [
      [runtime.name, `${runtime.version}, ${runtime.path}`],
      ["tracehook", `${binary.version}, ${binary.path ?? "embedded"}`],
      ["preloaded by", report.preloads.join(", ") || "nothing found"],
      ["tracehook.toml", report.file ?? "none"],
    ]),
    ...section(
      "Settings",
      report.settings.map(({ name, value, origins }) => [name, value, origins.join(", ") || "default"]),
    ),
    ...section(
      "Libraries",
      report.libraries.map(({ name, version, reason }) => [name, version, reason ? `not traced: ${reason}` : "traced"]),
    ),
    ...section(
      "Other tracers",
      report.tracers.map(({ name, version, note }) => [name, version, note]),
    ),
    ...section(
      "Copies of @opentelemetry/api",
      report.apiCopies.map(({ version, path }) => [version, path]),
    ),
    ...section(
      "Probes that failed",
      report.failedProbes.map((failure) => [failure]),
    ),
    ...section(
      "One span",
      trial
        ? [
            ["to", trial.endpoint],
            ["answer", answer],
          ]
        : [],
      "not sent, since spans go to no collector",
    ),
    ...notes.map((note) => `Note: ${note}`),
    ...problems.map((problem) => `✗ ${problem}`),
    problems.length === 0 ? "✓ Nothing is wrong." : `${problems.length} problem${problems.length === 1 ? "" : "s"}.`,
  ];
}

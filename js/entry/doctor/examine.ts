// What `tracehook doctor` finds out, and the short form that a service logs at the level `debug`. It is a part.

import { version } from "../../../package.json";
import { gatherInputs } from "../../features/tracing/inputs.ts";
import { readVariables } from "../../features/tracing/variables.ts";
import { type Inputs, native, type Setting, type Trial } from "../../runtime/addon.ts";
import { builtin } from "../../runtime/builtin.ts";
import { readFileRules } from "../../runtime/config-file.ts";
import { listedFiles } from "../../runtime/internals/loaded-files.ts";
import { workingFolder } from "../../runtime/process.ts";
import { isBun } from "../../runtime/version.ts";
import { Installed, type Library, type Neighbour } from "./installed.ts";
import { examineLaunch } from "./launch.ts";

/** `docs/troubleshooting.md` describes it, since `--json` prints it. */
export interface Findings {
  runtime: { name: string; version: string; path: string };
  binary: { version: string; path: string | undefined };
  file: string | undefined;
  preloads: string[];
  settings: Setting[];
  libraries: Omit<Library, "isUnknown">[];
  tracers: Neighbour[];
  apiCopies: { version: string; path: string }[];
  trial: Trial | undefined;
  problems: string[];
  notes: string[];
}

const runtime = {
  name: isBun ? "Bun" : "Node",
  version: process.versions.bun ?? process.versions.node,
  path: process.execPath,
};

function findBinary(): string | undefined {
  return listedFiles().find((file) => /tracehook[\w.-]*\.node$/.test(file));
}

function finder(settings: Setting[]): (name: string) => Setting {
  return (name) => settings.find((each) => each.name === name) ?? { name, value: "", origins: [] };
}

function librariesOf(installed: Installed, find: (name: string) => Setting): Library[] {
  const list = (name: string): string[] => find(name).value.split(", ");
  return installed.libraries(list("disabledInstrumentations"), list("captureLogs"));
}

/** The settings under which no span leaves. */
function silencers(find: (name: string) => Setting): string[] {
  const because = (name: string): string => `${name} is ${find(name).value}, from ${find(name).origins.join(" and ")}.`;
  const isUnsampled = find("sampler").value.endsWith("always_off");
  const sampling = find("samplerArg").origins.length > 0 ? "samplerArg" : "sampler";
  return [
    find("disabled").value === "true" && `Nothing is recorded: ${because("disabled")}`,
    find("tracesExporter").value === "none" && `Spans go nowhere: ${because("tracesExporter")}`,
    isUnsampled && `No trace that begins here is sampled: ${because(sampling)}`,
  ].filter((problem) => problem !== false);
}

function fileProblems(): string[] {
  try {
    readFileRules();
    return [];
  } catch (error) {
    return [`Forwarding from the file is off. ${(error as Error).message}`];
  }
}

/** It sends one span, and waits for the answer. */
export function examine(): Findings {
  const inputs = gatherInputs("{}", readVariables(), workingFolder());
  const { settings, warnings, services } = native.describeSettings(inputs);
  const [find, installed] = [finder(settings), new Installed(inputs.folder)];
  const libraries = librariesOf(installed, find);
  const [launch, apiCopies] = [examineLaunch(inputs.folder, installed), installed.apiCopies()];
  const trial = find("disabled").value === "true" ? undefined : (native.sendTrialSpan(inputs) ?? undefined);
  const file = builtin("path").resolve(inputs.folder, inputs.file);
  const notes = [
    services.length > 0 &&
      !services.includes(find("serviceName").value) &&
      `The file has settings for ${services.join(", ")}, and none for ${find("serviceName").value}.`,
    find("serviceName").origins.length === 0 &&
      `The service has no name, so look for it under ${find("serviceName").value}, or set OTEL_SERVICE_NAME.`,
    find("sampler").value.endsWith("traceidratio") &&
      `Only ${Number((100 * Number(find("samplerArg").value)).toPrecision(6))}% of the traces that begin here are sampled.`,
  ];
  return {
    runtime,
    binary: { version, path: findBinary() },
    file: builtin("fs").existsSync(file) ? file : undefined,
    preloads: launch.preloads,
    settings,
    libraries: libraries.map(({ isUnknown: _, ...library }) => library),
    tracers: installed.tracers(),
    apiCopies,
    trial,
    problems: [
      ...warnings,
      ...fileProblems(),
      ...silencers(find),
      ...launch.problems,
      ...libraries
        .filter((each) => each.isUnknown)
        .map((each) => `${each.name} ${each.version} is not traced: ${each.reason}.`),
      ...apiCopies
        .filter((copy) => !copy.version.startsWith("1."))
        .map(
          (copy) => `Spans made with @opentelemetry/api ${copy.version} are lost, since tracehook serves version 1.`,
        ),
      ...(trial?.cause === undefined
        ? []
        : [`Cannot export to ${trial.endpoint}: ${trial.cause}. ${trial.advice}`.trimEnd()]),
    ],
    notes: [...launch.notes, ...notes.filter((note) => note !== false)],
  };
}

export function logSummary(inputs: Inputs): void {
  const { settings } = native.describeSettings(inputs);
  const [find, installed] = [finder(settings), new Installed(inputs.folder)];
  const chosen = settings.filter(({ origins }) => origins.length > 0);
  const libraries = librariesOf(installed, find);
  const destination = find("traces.endpoint").value || find("tracesExporter").value;
  const lines = [
    `tracehook ${version} on ${runtime.name} ${runtime.version}, with ${findBinary() ?? "an embedded binary"}`,
    `The service is ${find("serviceName").value}, and its spans go to ${destination}`,
    ...chosen.map(({ name, value, origins }) => `${name} is ${value}, from ${origins.join(" and ")}`),
    ...silencers(find),
    ...libraries.map(
      ({ name, version, reason }) => `${name} ${version} is ${reason ? `not traced: ${reason}` : "traced"}`,
    ),
    ...installed.tracers().map(({ name, version, note }) => `${name} ${version} is installed. ${note}`),
  ];
  for (const line of lines) native.warnOnce(line);
}

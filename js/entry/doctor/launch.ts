// Whether a project's own files start it with the preload. It may also be started from somewhere that we cannot see.

import { builtin } from "../../runtime/builtin.ts";
import type { Installed } from "./installed.ts";

export interface Launch {
  /** The places that name `tracehook/register`. */
  preloads: string[];
  problems: string[];
  notes: string[];
}

const PRELOAD = /tracehook[\\/]register/;
const FILES = ["Dockerfile", "Procfile", "compose.yaml", "docker-compose.yml"];
/** Bun's flag stays with the process that runs the script, and does not reach the script's own. */
const PRELOADED_SCRIPT = /\bbun\b(?=.*(?:--preload|--require|--import|-r)\W+tracehook\/register)/;
/** These call an application with request objects of their own making. */
const SERVERLESS = [
  "serverless-http",
  "@codegenie/serverless-express",
  "@vendia/serverless-express",
  "@fastify/aws-lambda",
];

function read(folder: string, name: string): string {
  try {
    return builtin("fs")
      .readFileSync(builtin("path").join(folder, name), "utf8")
      .replace(/^\uFEFF/, "");
  } catch {
    return "";
  }
}

function scriptsIn(folder: string): Record<string, unknown> {
  try {
    return { ...JSON.parse(read(folder, "package.json")).scripts };
  } catch {
    return {};
  }
}

export function examineLaunch(folder: string, installed: Installed): Launch {
  const scripts = scriptsIn(folder);
  const [bunfig = "", ...tables] = read(folder, "bunfig.toml")
    .replace(/^\s*#.*/gm, "")
    .split(/^\s*\[(?=\w)/m);
  const texts: [place: string, text: string][] = [
    ["NODE_OPTIONS", process.env.NODE_OPTIONS ?? ""],
    ["bunfig.toml", bunfig],
    ["BUN_OPTIONS", process.env.BUN_OPTIONS ?? ""],
    ...Object.entries(scripts).map(([name, text]): [string, string] => [`the script "${name}"`, String(text)]),
    ...FILES.map((name): [string, string] => [name, read(folder, name).replace(/^\s*#.*/gm, "")]),
  ];
  const found = texts.filter(([, text]) => PRELOAD.test(text));
  const runsScript = (line: string): boolean => {
    const words = line
      .slice(line.search(PRELOAD))
      .split(/[\s"',[\]]+/)
      .slice(1);
    const first = words.find((word) => word !== "run" && !word.startsWith("-")) ?? "";
    return PRELOADED_SCRIPT.test(line) && Object.hasOwn(scripts, first) && !PRELOAD.test(String(scripts[first]));
  };
  const isInBunfig = found.some(([place]) => place === "bunfig.toml");
  const cure = 'Put preload = ["tracehook/register"] at the top of bunfig.toml.';
  const problems = found
    .filter(([, text]) => !isInBunfig && text.split("\n").some(runsScript))
    .map(([place]) => `Bun does not pass its preload flag on to a script, as ${place} expects. ${cure}`);
  if (!isInBunfig && tables.some((table) => PRELOAD.test(table) && (found.length === 0 || !table.startsWith("test]"))))
    problems.push(`In bunfig.toml, the preload is under a table, where it does not reach the service. ${cure}`);

  const notes = SERVERLESS.filter((name) => installed.versionOf(name) !== undefined).map(
    (name) =>
      `${name} calls the application with no server, so its requests get no span. Wrap the handler in a span of your own, ` +
      "and await tracing.flush() before it returns: see docs/recipes.md.",
  );
  if (found.length === 0)
    notes.push(
      "Nothing here names tracehook/register. Start the service with node --import tracehook/register, or bun --preload " +
        `tracehook/register. With bun run and a script's name, that flag is lost. ${cure}`,
    );
  const dotEnv = read(folder, ".env").match(/(?<=^\s*(?:export\s+)?)OTEL_\w+/gm) ?? [];
  if (dotEnv.some((name) => process.env[name] === undefined))
    notes.push(
      process.versions.bun === undefined
        ? "The OTEL_* variables in .env are not shown, since Node does not read that file by itself."
        : "The OTEL_* variables in .env are not shown, since bunx does not read that file. Use bun node_modules/tracehook/bin/tracehook.js doctor.",
    );
  if (
    process.versions.bun === undefined &&
    ["bun.lock", "bun.lockb", "bunfig.toml"].some((name) => read(folder, name) !== "")
  )
    notes.push("This ran on Node. If the service runs on Bun, use bunx --bun tracehook doctor.");
  return { preloads: found.map(([place]) => place), problems, notes };
}

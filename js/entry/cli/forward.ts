// `tracehook forward list | add | remove`. Rust reads, checks and edits the file.

import { createInterface } from "node:readline/promises";
import { parseArgs } from "node:util";
import { coversRoute } from "../../features/forwarding/route.ts";
import { type CompiledRule, native } from "../../runtime/addon.ts";
import { findConfig, readFileRules } from "../../runtime/config-file.ts";
import { CommandError, UsageError } from "./errors.ts";

export const FORWARD_HELP = `Usage: tracehook forward list   [service [route]] [--level <level>] [--json]
       tracehook forward add    [service [route]] <headers> [--level <level>] [--yes]
       tracehook forward remove [service [route]] <headers> [--level <level>] [--yes]

Shows and edits the headers that tracehook.toml forwards. TRACEHOOK_CONFIG names another file.
With no service, add and remove change the realm, which is every service, and ask first.

Headers, separated by commas:
  --request-headers <names>   Captured from a request, and added to the calls made for it
  --response-headers <names>  Returned on the response

Options:
  --level <level>  realm, service or route. For list, shows only that level
  --json           List as JSON
  -y, --yes        Change the realm without asking

Example:
  tracehook forward add checkout "POST /orders/:id" --request-headers X-Tenant,X-Feature-Flags
`;

const LEVELS = ["realm", "service", "route"];
const OPTIONS = {
  "request-headers": { type: "string", multiple: true },
  "response-headers": { type: "string", multiple: true },
  level: { type: "string" },
  json: { type: "boolean" },
  yes: { type: "boolean", short: "y" },
} as const;

interface Target {
  service?: string;
  route?: string;
}

export async function forward(args: string[]): Promise<void> {
  const { values, positionals } = parseArgs({ args, options: OPTIONS, allowPositionals: true });
  const [action, service, ...words] = positionals;
  if (action !== "list" && action !== "add" && action !== "remove")
    throw new UsageError("forward needs list, add or remove");
  if (service?.trim() === "" || service?.includes(" /") || service?.startsWith("/")) {
    throw new UsageError("the first argument must be a service's name; a route comes after it");
  }
  const route = words.length === 0 ? undefined : blame(UsageError, () => native.normalizeRoute(words.join(" ")));
  const target = { service: service?.trim(), route };
  const level = values.level?.toLowerCase();
  if (level !== undefined && !LEVELS.includes(level))
    throw new UsageError(`--level must be one of ${LEVELS.join(", ")}`);
  const names = (lists: string[] = []): string[] =>
    lists
      .flatMap((list) => list.split(","))
      .map((name) => name.trim())
      .filter(Boolean);
  const headers = { request: names(values["request-headers"]), response: names(values["response-headers"]) };
  const hasHeaders = headers.request.length + headers.response.length > 0;

  if (action === "list") {
    if (hasHeaders) throw new UsageError("list takes no headers");
    return list(target, level, values.json === true);
  }
  if (!hasHeaders) throw new UsageError(`${action} needs --request-headers or --response-headers`);
  if (values.json) throw new UsageError("--json goes with list");
  if (level !== undefined && level !== levelOf(target)) {
    const needs = ["no service or route", "a service and no route", "a service and a route"][LEVELS.indexOf(level)];
    throw new UsageError(`--level ${level} takes ${needs}`);
  }
  await change({ ...target, ...headers, isRemoval: action === "remove" }, values.yes === true);
}

function levelOf({ service, route }: Target): string {
  return route !== undefined ? "route" : service !== undefined ? "service" : "realm";
}

function describe(target: Target): string {
  return native.printable([levelOf(target), target.service, target.route].filter(Boolean).join(" "));
}

/** Runs a native call whose errors are messages for the user. */
function blame<Result>(Class: typeof UsageError, call: () => Result): Result {
  try {
    return call();
  } catch (error) {
    throw new Class((error as Error).message);
  }
}

/** With no target, every rule. With one, the rules that apply to it. */
function list(target: Target, level: string | undefined, isJson: boolean): void {
  const rules = blame(CommandError, readFileRules);
  const applies = (rule: CompiledRule): boolean => {
    if (target.service === undefined || rule.service === undefined) return true;
    if (rule.service !== target.service || rule.route === undefined) return rule.service === target.service;
    if (target.route === undefined) return level === "route";
    const [path, method] = target.route.split(" ").reverse();
    return coversRoute(rule)(method ?? rule.method ?? "", encodeURI(path as string));
  };
  const rows = (rules ?? [])
    .filter((rule) => applies(rule) && (level ?? levelOf(rule)) === levelOf(rule))
    .sort((a, b) => LEVELS.indexOf(levelOf(a)) - LEVELS.indexOf(levelOf(b)))
    .flatMap((rule) =>
      (["request", "response"] as const).flatMap((direction) =>
        rule[direction].map(({ name }) => {
          const { service, route, destinations } = rule;
          return { header: name, direction, level: levelOf(rule), service, route, destinations };
        }),
      ),
    );
  if (isJson) {
    console.log(JSON.stringify(rows, null, 2));
  } else if (rows.length === 0) {
    console.log(`No headers are forwarded${rules === null ? ": there is no tracehook.toml here" : ""}.`);
  } else {
    const cells = rows.map((row) => [row.header, row.direction, describe(row), row.destinations?.join(", ") ?? "all"]);
    printTable([["HEADER", "ON", "FROM", "DESTINATIONS"], ...cells]);
  }
}

function printTable(rows: string[][]): void {
  const width = (column: number): number =>
    rows.reduce((most, row) => Math.max(most, (row[column] as string).length), 0);
  const widths = (rows[0] as string[]).map((_, column) => width(column));
  for (const row of rows)
    console.log(
      row
        .map((cell, column) => cell.padEnd(widths[column] as number))
        .join("  ")
        .trimEnd(),
    );
}

async function change(
  wanted: Target & { request: string[]; response: string[]; isRemoval: boolean },
  isConfirmed: boolean,
): Promise<void> {
  const { path } = findConfig();
  const edit = (isFinal: boolean): boolean[] => blame(CommandError, () => native.editRules(path, wanted, isFinal));
  // Tried first, so that nobody is asked about a change that would fail or do nothing.
  if (edit(false).includes(true) && wanted.service === undefined && !isConfirmed) await confirm();
  const changed = edit(true);
  const headers = [
    ...wanted.request.map((name) => `request header ${name}`),
    ...wanted.response.map((name) => `response header ${name}`),
  ];
  for (const [i, header] of headers.entries()) {
    const outcomes = wanted.isRemoval ? ["was not listed for", "removed from"] : ["was already listed for", "added to"];
    console.log(`${native.printable(header)} ${outcomes[Number(changed[i])]} ${describe(wanted)}`);
  }
  if (!wanted.isRemoval) warnOfWidening(native.readRules(path) ?? [], wanted);
}

/** Levels add up, so a rule with no destinations sends its headers everywhere, whatever another rule says. */
function warnOfWidening(rules: CompiledRule[], wanted: Target & { request: string[] }): void {
  for (const name of wanted.request.map((each) => each.toLowerCase())) {
    const naming = rules.filter(({ request }) => request.some((header) => header.name === name));
    const isOpenHere = naming.some(
      (rule) => rule.service === wanted.service && rule.route === wanted.route && !rule.destinations,
    );
    const limiting = naming.find(({ destinations }) => destinations);
    if (!isOpenHere || limiting === undefined) continue;
    console.error(
      `Note: ${describe(limiting)} limits where ${name} goes, but ${describe(wanted)} has no destinations and sends it to every host.`,
    );
  }
}

async function confirm(): Promise<void> {
  if (!process.stdin.isTTY) throw new UsageError("this would change every service. Name a service, or pass --yes");
  const terminal = createInterface({ input: process.stdin, output: process.stderr });
  const closed = new Promise<string>((resolve) => terminal.once("close", () => resolve("no")));
  const question = terminal.question("No service was named. Change the realm, which is every service? [Y/n] ");
  const answer = await Promise.race([question.catch(() => "no"), closed]);
  terminal.close();
  if (!/^(y|yes)?$/i.test(answer.trim())) throw new CommandError("nothing was changed");
}

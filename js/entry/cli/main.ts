// The `tracehook` command. It exits with 0 on success, 1 when the work fails, and 2 when it was called wrongly.

import { version } from "../../../package.json";
import { native } from "../../runtime/addon.ts";
import { DOCTOR_HELP, doctor } from "./doctor.ts";
import { CommandError, UsageError } from "./errors.ts";
import { FORWARD_HELP, forward } from "./forward.ts";
import { TAIL_HELP, tail } from "./tail.ts";

const HELP = `Usage: tracehook <command> [options]

Commands:
  tail      Receive OTLP on loopback and draw each trace
  doctor    Say why traces do not arrive
  forward   List, add or remove the headers that tracehook.toml forwards

Options:
  -h, --help     Show help, for a command too
  -v, --version  Show the version
`;

const commands: Record<string, { help: string; run: (args: string[]) => Promise<void> }> = {
  tail: { help: TAIL_HELP, run: tail },
  doctor: { help: DOCTOR_HELP, run: doctor },
  forward: { help: FORWARD_HELP, run: forward },
};

async function main([name = "", ...args]: string[]): Promise<void> {
  const command = Object.hasOwn(commands, name) ? commands[name] : undefined;
  const isHelp = (arg: string): boolean => arg === "--help" || arg === "-h";
  if (name === "--version" || name === "-v") console.log(version);
  else if (isHelp(name) || name === "help") process.stdout.write(commands[args[0] as string]?.help ?? HELP);
  else if (command === undefined)
    throw new UsageError(name === "" ? "a command is needed" : `unknown command ${JSON.stringify(name)}`);
  else if (args.some(isHelp)) process.stdout.write(command.help);
  else await command.run(args);
}

// The reader of a pipe may leave first, as `head` does.
process.stdout.on("error", () => process.exit());

main(process.argv.slice(2)).catch((error: Error & { code?: string }) => {
  const isUsage = error instanceof UsageError || error.code?.startsWith("ERR_PARSE_ARGS");
  if (!isUsage && !(error instanceof CommandError)) throw error;
  const message = native.printable(error.message);
  console.error(`tracehook: ${message}${isUsage ? "\nRun tracehook --help for usage." : ""}`);
  process.exitCode = isUsage ? 2 : 1;
});

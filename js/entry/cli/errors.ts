// The command's two kinds of failure, which main.ts turns into exit codes.

/** The command was called wrongly. */
export class UsageError extends Error {}

/** The command could not do its work. */
export class CommandError extends Error {}

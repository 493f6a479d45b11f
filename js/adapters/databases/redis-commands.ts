// The facts of Redis commands. Whether the first argument is a key, and so may be shown, is for Rust to say.

import type { DatabaseOperation } from "../../lifecycle/database.ts";
import type { Command } from "../../vocabulary/facts.ts";

const LONGEST_NAME = 64;
const LONGEST_KEY = 1024;
const MOST_KEPT_COMMANDS = 64;

/** A command's name, and a list that has its arguments from `from` on. */
export type Sent = [name: unknown, args: ArrayLike<unknown>, from: number];

function nameOf(name: unknown): string {
  return (name instanceof Uint8Array ? Buffer.from(name).toString() : typeof name === "string" ? name : "").slice(
    0,
    LONGEST_NAME,
  );
}

/** A key that is not text is left out. */
function keyOf(key: unknown): string {
  return typeof key === "string" ? key.slice(0, LONGEST_KEY) : typeof key === "number" ? String(key) : "";
}

export function setCommand(
  call: DatabaseOperation,
  name: unknown,
  args: ArrayLike<unknown>,
  from = 0,
): DatabaseOperation {
  call.text = nameOf(name);
  call.key = keyOf(args[from]);
  call.size = args.length - from;
  call.values = args;
  return call;
}

/** Whether it changes the connection's database. */
export function isSelect(call: DatabaseOperation | undefined): call is DatabaseOperation {
  return call?.text.length === 6 && call.text.toLowerCase() === "select";
}

/** Keeps the first few commands, and one that differs from them if any does. */
export function setBatch(call: DatabaseOperation, batch: "MULTI" | "PIPELINE", sent: Sent[]): DatabaseOperation {
  const other = sent.find(([name], i) => i >= MOST_KEPT_COMMANDS && name !== sent[0]?.[0]);
  const toCommand = ([name, args, from]: Sent): Command => ({
    text: nameOf(name),
    key: keyOf(args[from]),
    size: args.length - from,
  });
  call.batch = batch;
  call.batchSize = sent.length;
  call.commands = [...sent.slice(0, MOST_KEPT_COMMANDS), ...(other ? [other] : [])].map(toCommand);
  call.values = sent;
  return call;
}

/** A batch has failed if any of its commands has. */
export function failForReplies(call: DatabaseOperation, replies: unknown, depth = 3): void {
  if (replies instanceof Error) call.reject(replies);
  else if (depth > 0 && Array.isArray(replies)) for (const reply of replies) failForReplies(call, reply, depth - 1);
}

// What a call to a database asked for, in the form in which it crosses into Rust.

import { rules } from "../runtime/addon.ts";
import type { Command, DatabaseFacts } from "./facts.ts";

/** Enough of a statement that is too long to read for its first keyword, behind any likely comment. */
const HEAD = 4096;

export function commandsOf(call: DatabaseFacts): readonly Command[] {
  if (call.commands !== undefined) return call.commands;
  return [call.text.length > rules.statement ? { text: call.text.slice(0, HEAD), key: "", size: call.size } : call];
}

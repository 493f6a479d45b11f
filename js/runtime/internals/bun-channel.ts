// A diagnostics channel changes its prototype with its first subscriber and its last, and `fetch`'s channel has both on every
// call. Each change makes the engine build a new shape and forget what it knew of the old one, unless the object keeps its
// prototype in a field. JavaScriptCore makes such objects for a function that it has seen with several prototypes.
//
// So we make that channel ourselves, by Bun's own constructor. It is the same channel in all but speed. The constructor
// replaces any channel of its name, so this is only for a process in which nothing else has run.

import { builtin } from "../builtin.ts";
import { probe } from "../probe.ts";
import { isFirstInProcess } from "./bun-imports.ts";

/** Bun holds a channel weakly. */
const kept: object[] = [];

/** Each call gives a new function with the same code. */
function constructorOf(prototype: object): new () => { seen?: true } {
  function Instance(this: { seen?: true }): void {
    this.seen = true;
  }
  Instance.prototype = prototype;
  return Instance as never;
}

function make(name: string): boolean {
  const channels = builtin("diagnostics_channel");
  // One place in the code must read from objects that differ only in their prototype.
  let seen = 0;
  for (let i = 0; i < 4; i++) if (new (constructorOf({}))().seen) seen++;
  const made: object = Reflect.construct(channels.Channel, [name], constructorOf(channels.Channel.prototype));
  kept.push(made);
  return seen > 0 && channels.channel(name) === made;
}

/** Call it as tracehook loads. */
export function makeSwitchable(name: string): void {
  if (isFirstInProcess) probe("The constructor of a diagnostics channel", "each fetch costs more", () => make(name))();
}

// Calls that bypass the global `fetch`: `Bun.fetch`, which is read-only, and Bun's `undici` and `node-fetch`, which use it.
//
// From 1.5, Bun publishes them on undici's channels. While anyone subscribes, it also builds those messages for the
// global `fetch`, at up to 30 µs a call, so the subscriptions are kept as few and as brief as possible.

import { Subscription } from "../../runtime/channel.ts";
import { isBunSince } from "../../runtime/version.ts";
import type { Method } from "../../runtime/wrap.ts";
import { type Injection, toRecord } from "../../vocabulary/injection.ts";
import { beginRequest, type Message, openOperation, type UndiciOperation } from "../node/undici.ts";
import type { Switch } from "../switch.ts";

export const isPublished = isBunSince("1.5.0");

let start: Subscription<Message> | undefined;
let repeats: Subscription<Message> | undefined;
/** What the global wrapper has added to the call that it is making. */
let injected: Injection = [];
let endings: Subscription<Message>[] = [];
const open = new Set<UndiciOperation>();

export function installDirectFetch(power: Switch): void {
  start = new Subscription<Message>("undici:request:create", (message) => {
    const operation = power.observesCalls ? beginRequest(message) : undefined;
    if (operation !== undefined) open.add(operation);
    switchEndings();
  }).staysLast();
  endings = [
    new Subscription("undici:request:headers", ({ request, response }) => {
      const operation = openOperation(request);
      // Bun does not say whether anyone reads the body, and an unread one never finishes.
      if (operation?.receive(response)) operation.complete();
      release(operation);
    }),
    new Subscription("undici:request:error", ({ request, error }) => {
      const operation = openOperation(request);
      operation?.reject(error);
      release(operation);
    }),
  ];
  power.onChange = (isOn) => start?.switch(isOn);
  start.switch(power.isOn);
}

/** Another tracer adds its headers on the channel, after the global wrapper has added ours. Its own are the ones to keep. */
function dropRepeats({ request: { headers } }: Message): void {
  if (!Array.isArray(headers)) return;
  for (const name of Object.keys(toRecord(injected))) {
    const isIt = (entry: unknown, index: number): boolean => index % 2 === 0 && String(entry).toLowerCase() === name;
    const first = headers.findIndex(isIt);
    if (first !== headers.findLastIndex(isIt)) headers.splice(first, 2);
  }
}

function release(operation: UndiciOperation | undefined): void {
  if (operation?.isOpen === false) open.delete(operation);
  switchEndings();
}

function switchEndings(on = open.size > 0): void {
  for (const ending of endings) ending.switch(on);
}

/** Makes a call that the global wrapper observes. Bun decides at this moment whether to publish any of it. */
export function unpublished(
  fetch: Method,
  self: unknown,
  input: unknown,
  init: unknown,
  injection: Injection | undefined,
): Promise<Response> {
  if (!isPublished) return fetch.call(self, input, init);
  const wasOn = start?.isOn === true;
  start?.switch(false);
  if (open.size > 0) switchEndings(false);
  repeats ??= new Subscription("undici:request:create", dropRepeats);
  injected = injection ?? [];
  repeats.switch(injection !== undefined && repeats.hasOthers);
  try {
    return fetch.call(self, input, init);
  } finally {
    repeats.switch(false);
    start?.switch(wasOn);
    if (open.size > 0) switchEndings();
  }
}

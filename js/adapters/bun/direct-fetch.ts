// Calls that bypass the global `fetch`: `Bun.fetch`, which is read-only, and Bun's `undici` and `node-fetch`, which use it.
//
// From 1.5, Bun publishes them on undici's channels. While anyone subscribes, it also builds those messages for the
// global `fetch`, at up to 30 µs a call, so the subscriptions are kept as few and as brief as possible.

import { session } from "../../tracing/session.ts";
import { Subscription } from "../channel.ts";
import { beginRequest, type Message, openOperation, type UndiciOperation } from "../node/undici.ts";
import type { Method } from "../wrap.ts";

let start: Subscription<Message> | undefined;
let repeats: Subscription<Message> | undefined;
let endings: Subscription<Message>[] = [];
const open = new Set<UndiciOperation>();

export function observeDirectFetch(wanted: boolean): void {
  if (start === undefined) {
    start = new Subscription<Message>("undici:request:create", (message) => {
      const operation = beginRequest(message);
      if (operation !== undefined) open.add(operation);
      switchEndings();
    }).staysLast();
    repeats = new Subscription("undici:request:create", dropRepeats);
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
  }
  start.switch(wanted);
}

/** Another tracer adds its headers on the channel, after the global wrapper has added ours. Its own are the ones to keep. */
function dropRepeats({ request: { headers } }: Message): void {
  if (!Array.isArray(headers)) return;
  for (const name of session.propagators.fields) {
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
export function unpublished(fetch: Method, self: unknown, input: unknown, init: unknown): Promise<Response> {
  if (!start?.isOn) return fetch.call(self, input, init);
  start.switch(false);
  if (open.size > 0) switchEndings(false);
  const isShared = start.hasOthers;
  if (isShared) repeats?.switch(true);
  try {
    return fetch.call(self, input, init);
  } finally {
    if (isShared) repeats?.switch(false);
    start.switch(true);
    if (open.size > 0) switchEndings();
  }
}

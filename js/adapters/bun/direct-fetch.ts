// Calls that bypass the global `fetch`: `Bun.fetch`, which is read-only, and Bun's `undici` and `node-fetch`, which use it.
//
// From 1.5, Bun publishes them on undici's channels. While anyone subscribes, it also builds those messages for the
// global `fetch`, at up to 30 µs a call, so the subscriptions are kept as few and as brief as possible.

import { Subscription } from "../../runtime/channel.ts";
import { makeSwitchable } from "../../runtime/internals/bun-channel.ts";
import { isBunSince } from "../../runtime/version.ts";
import { beginRequest, type Message, openOperation, type UndiciOperation, type UndiciRequest } from "../node/undici.ts";
import type { Switch } from "../switch.ts";

const CREATE = "undici:request:create";
const isPublished = isBunSince("1.5.0");

let start: Subscription<Message> | undefined;
let last: Subscription<Message> | undefined;
let amend: ((request: UndiciRequest) => void) | undefined;
let endings: Subscription<Message>[] = [];
const open = new Set<UndiciOperation>();

/** Runs as tracehook loads. */
export function prepareDirectFetch(): void {
  makeSwitchable(CREATE);
}

export function installDirectFetch(power: Switch): void {
  start = new Subscription<Message>(CREATE, (message) => {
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

function release(operation: UndiciOperation | undefined): void {
  if (operation?.isOpen === false) open.delete(operation);
  switchEndings();
}

function switchEndings(on = open.size > 0): void {
  for (const ending of endings) ending.switch(on);
}

/**
 * Runs `call`, in which the global wrapper makes a call that it observes. Bun decides at that moment whether to publish any
 * of it. `call` is told whether another tool listens, and so may add headers of its own.
 */
export function unpublished<Result>(call: (isShared: boolean) => Result): Result {
  if (!isPublished) return call(false);
  const wasOn = start?.isOn === true;
  start?.switch(false);
  if (open.size > 0) switchEndings(false);
  last ??= new Subscription(CREATE, ({ request }) => amend?.(request));
  try {
    return call(last.hasOthers);
  } finally {
    last.switch(false);
    amend = undefined;
    start?.switch(wasOn);
    if (open.size > 0) switchEndings();
  }
}

/** Within `unpublished`: gives the request to `action` once every other subscriber has had it. */
export function afterOthers(action: (request: UndiciRequest) => void): void {
  amend = action;
  last?.switch(true);
}

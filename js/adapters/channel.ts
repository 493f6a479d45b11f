// Listening on `node:diagnostics_channel` without the application feeling it.

import { reportFault } from "../native.ts";

/** A subscription to a diagnostics channel that can be switched on and off. */
export class Subscription<Message> {
  // Node holds channels weakly, so this reference is what keeps the subscriber alive.
  private readonly channel: import("node:diagnostics_channel").Channel;
  private readonly listener: (message: unknown) => void;
  isOn = false;

  constructor(name: string, subscriber: (message: Message) => void) {
    this.channel = (require("node:diagnostics_channel") as typeof import("node:diagnostics_channel")).channel(name);
    this.listener = (message) => {
      // What a subscriber throws would become the application's uncaught exception.
      try {
        subscriber(message as Message);
      } catch (error) {
        reportFault(error);
      }
    };
  }

  switch(on: boolean): void {
    if (on === this.isOn) return;
    this.isOn = on;
    if (on) this.channel.subscribe(this.listener);
    else this.channel.unsubscribe(this.listener);
  }
}

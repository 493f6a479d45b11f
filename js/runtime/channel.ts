// Listening on `node:diagnostics_channel` without the application feeling it.

import { builtin } from "./builtin.ts";
import { reportFault } from "./fault.ts";
import { onRetirement } from "./realm.ts";

/** A subscription to a diagnostics channel that can be switched on and off. */
export class Subscription<Message> {
  // Node holds channels weakly, so this reference is what keeps the subscriber alive.
  private readonly channel: import("node:diagnostics_channel").Channel;
  private readonly listener: (message: unknown) => void;
  isOn = false;

  constructor(name: string, subscriber: (message: Message) => void) {
    this.channel = builtin("diagnostics_channel").channel(name);
    this.listener = (message) => {
      // What a subscriber throws would become the application's uncaught exception.
      try {
        subscriber(message as Message);
      } catch (error) {
        reportFault(error);
      }
    };
    onRetirement(() => this.switch(false));
  }

  /** Moves behind each subscriber that comes later, so as to see what all the others have done to a message. */
  staysLast(): this {
    const { channel, listener } = this;
    const subscribe = (subscriber: unknown): void => {
      // A channel changes its prototype with its first and last subscriber.
      Object.getPrototypeOf(channel).subscribe.call(channel, subscriber);
      if (subscriber === listener || !this.isOn) return;
      this.switch(false);
      this.switch(true);
    };
    Reflect.defineProperty(channel, "subscribe", { value: subscribe, configurable: true, writable: true });
    onRetirement(() => Reflect.deleteProperty(channel, "subscribe"));
    return this;
  }

  get hasOthers(): boolean {
    return !this.isOn && this.channel.hasSubscribers;
  }

  switch(on: boolean): void {
    if (on === this.isOn) return;
    this.isOn = on;
    if (on) this.channel.subscribe(this.listener);
    else this.channel.unsubscribe(this.listener);
  }
}

// How the table tells an adapter whether to observe.

import { hooks } from "../vocabulary/listening.ts";

export class Switch {
  /** Someone wants the adapter's kind, and the adapter is not disabled. An idle request costs one read of this. */
  isOn = false;
  /** For an adapter that has more to do than to read `isOn`. */
  onChange: ((isOn: boolean) => void) | undefined = undefined;

  /** For a client. A call that a hook makes is not observed, or exporting by `fetch` would never stop. */
  get observesCalls(): boolean {
    return this.isOn && hooks.depth === 0;
  }
}

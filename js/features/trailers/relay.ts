// One upstream response on its way to one client. Whoever owns the relay moves the body; it sees to everything else.

import { native } from "../../runtime/addon.ts";
import { compose, type Exchange } from "./compose.ts";
import type { Downstream, Head } from "./downstream.ts";
import type { Settings } from "./options.ts";
import type { Upstream } from "./upstream.ts";

export class Relay {
  private readonly upstream: Upstream;
  private readonly downstream: Downstream;
  private readonly settings: Settings;
  private readonly isEnabled: boolean;

  constructor(upstream: Upstream, downstream: Downstream, head: Head, settings: Settings) {
    this.upstream = upstream;
    this.downstream = downstream;
    this.settings = settings;
    this.isEnabled = settings.forwardTrailers && (!settings.requireTrailerSupport || downstream.asksForTrailers);
    const hasAdditions = Object.keys(settings.addTrailers).length > 0;
    downstream.frame(head, this.isEnabled && (upstream.mayHaveTrailers || hasAdditions));
    downstream.onClose(() => upstream.body.readableEnded || upstream.close());
    upstream.onLate = () => upstream.body.once("end", () => upstream.close()).push(null);
  }

  /** Sets the response's trailers. It is called when the whole body has been written, and never rejects. */
  async addTrailers(exchange: Exchange): Promise<void> {
    if (!this.isEnabled || this.downstream.isGone) return;
    try {
      this.downstream.addTrailers(await compose(await this.upstream.trailers, this.settings, exchange));
    } catch (error) {
      native.reportHookError("trailers", error);
    }
  }
}

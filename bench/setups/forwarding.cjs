// Forwarding alone, with no tracer.

require("../../index.js").forwarding.configure({ requestHeaders: ["X-Request-ID", "X-Tenant", "X-Feature-Flags"] });

// Requests that a server rarely gets, as arguments for `t.ask`. The last is an ordinary one.

export const ODD_REQUESTS = [
  ["/", { host: "a b" }],
  ["/", { host: "{a}" }],
  ["/", { host: "example.test:70000" }],
  ["/", { host: "" }],
  ["/", { host: null }],
  ["//", {}],
  ["/%zz?%", {}],
  ["*", { method: "OPTIONS" }],
  ["http://example.test/absolute", {}],
  ["/", { lines: ["traceparent: nonsense", "baggage: =,;%", "User-Agent: \xff"] }],
  ["/", {}],
];

export const UPGRADE = [
  "Connection: Upgrade",
  "Upgrade: websocket",
  "Sec-WebSocket-Version: 13",
  "Sec-WebSocket-Key: dGhlIHNhbXBsZSBub25jZQ==",
  "Sec-WebSocket-Protocol: first, second",
];

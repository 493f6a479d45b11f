// The other end of the benchmark: an OTLP collector that counts spans and log records, and the upstream that servers call.

let items = 0;

/** Calls `visit` with each length-delimited field of a protobuf message that has the given number. */
function eachField(bytes, number, visit) {
  let at = 0;
  const varint = () => {
    let value = 0;
    for (let scale = 1; ; scale *= 128) {
      const byte = bytes[at++];
      value += (byte & 127) * scale;
      if (byte < 128) return value;
    }
  };
  while (at < bytes.length) {
    const tag = varint();
    if (tag % 8 !== 2) throw new Error("Not an OTLP export request");
    const length = varint();
    if (tag >> 3 === number) visit(at, length);
    at += length;
  }
}

const within = (bytes, number, visit) => eachField(bytes, number, (at, size) => visit(bytes.subarray(at, at + size)));

const server = Bun.serve({
  port: 0,
  hostname: "127.0.0.1",
  routes: {
    "/upstream": new Response("upstream"),
    async "/v1/:signal"(request) {
      const sent = await request.bytes();
      if (request.params.signal !== "metrics") {
        const body = request.headers.get("content-encoding") === "gzip" ? Bun.gunzipSync(sent) : sent;
        within(body, 1, (resource) => within(resource, 2, (scope) => eachField(scope, 2, () => items++)));
      }
      return new Response("", { headers: { "content-type": "application/x-protobuf" } });
    },
  },
});

console.log(JSON.stringify({ url: server.url.origin }));
process.stdin.on("data", () => console.log(JSON.stringify({ spans: items })));

// A Bun service that knows nothing of tracehook. It calls the Node service.

const server = Bun.serve({
  hostname: "127.0.0.1",
  port: 0,
  routes: {
    async "/products/:name"(request) {
      const response = await fetch(`${process.env.STOCK_URL}/stock/${request.params.name}`);
      const { left } = await response.json();
      if (!response.ok) throw new Error(`The stock of ${request.params.name} is unknown`);
      return Response.json({ name: request.params.name, left });
    },
  },
  error: (error) => new Response(error.message, { status: 502 }),
});

console.error(server.url.origin);
process.stdin.resume().on("end", () => process.exit());

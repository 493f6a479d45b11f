// A Bun service that knows nothing of tracehook. It reads a price from SQLite, and calls the Node service.

import { Database } from "bun:sqlite";

const db = new Database(":memory:");
db.run("CREATE TABLE products (name TEXT, price REAL); INSERT INTO products VALUES ('tea', 3), ('coffee', 4)");

const server = Bun.serve({
  hostname: "127.0.0.1",
  port: 0,
  routes: {
    async "/products/:name"(request) {
      const product = db.query("SELECT name, price FROM products WHERE name = ?").get(request.params.name);
      const response = await fetch(`${process.env.STOCK_URL}/stock/${request.params.name}`);
      const { left } = await response.json();
      if (!response.ok) throw new Error(`The stock of ${request.params.name} is unknown`);
      return Response.json({ ...product, left });
    },
  },
  error: (error) => new Response(error.message, { status: 502 }),
});

console.error(server.url.origin);
process.stdin.resume().on("end", () => process.exit());

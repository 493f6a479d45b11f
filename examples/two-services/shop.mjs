// A Bun service that knows nothing of tracehook. It reads an order from SQLite, one product at a time, and calls the Node service.

import { Database } from "bun:sqlite";

const db = new Database(":memory:");
db.run(`CREATE TABLE products (id INTEGER PRIMARY KEY, price REAL);
  CREATE TABLE order_lines (order_id INTEGER, product_id INTEGER)`);
for (let id = 1; id <= 12; id++) {
  db.run("INSERT INTO products VALUES (?, ?)", [id, id * 1.5]);
  db.run("INSERT INTO order_lines VALUES (?, ?)", [id === 1 ? 1 : 2, id]);
}

async function deliveryDays(order) {
  const response = await fetch(`${process.env.STOCK_URL}/deliveries/${order}`);
  const { days } = await response.json();
  if (!response.ok) throw new RangeError(`Order ${order} cannot be delivered`);
  return days;
}

async function showOrder({ params }) {
  const lines = db.query("SELECT product_id FROM order_lines WHERE order_id = ?").all(params.id);
  const products = lines.map((line) => db.query(`SELECT price FROM products WHERE id = ${line.product_id}`).get());
  return Response.json({ products, days: await deliveryDays(params.id) });
}

const server = Bun.serve({
  hostname: "127.0.0.1",
  port: 0,
  routes: { "/orders/:id": showOrder },
  error: (error) => new Response(error.message, { status: 502 }),
});

console.error(server.url.origin);
process.stdin.resume().on("end", () => process.exit());

import { createServer } from "node:http";
import { Kafka, logLevel } from "kafkajs";
import { forwarding, propagation } from "tracehook";

forwarding.configure({ requestHeaders: ["X-Request-ID"] });

const kafka = new Kafka({ brokers: [process.env.KAFKA_BROKER ?? "127.0.0.1:9092"], logLevel: logLevel.NOTHING });
const producer = kafka.producer();
await producer.connect();

const server = createServer(async (request, response) => {
  const value = new URLSearchParams(request.url.split("?")[1]).get("amount") ?? "0";
  // The message carries this request's trace and its X-Request-ID.
  const headers = propagation.inject({ _event_time: String(Date.now()) });
  await producer.send({ topic: "orders", messages: [{ partition: 0, value, headers }] });
  response.writeHead(202).end();
});

server.listen(process.env.PORT ?? 3000, "127.0.0.1", () => console.log(`http://127.0.0.1:${server.address().port}`));

import { Kafka, logLevel } from "kafkajs";
import { propagation } from "tracehook";

const kafka = new Kafka({ brokers: [process.env.KAFKA_BROKER ?? "127.0.0.1:9092"], logLevel: logLevel.NOTHING });
const [consumer, producer] = [kafka.consumer({ groupId: "totals", maxWaitTimeInMs: 100 }), kafka.producer()];
await Promise.all([consumer.connect(), producer.connect()]);
await consumer.subscribe({ topic: "orders", fromBeginning: true });

const BATCH_SIZE = 3;
const waiting = [];

await consumer.run({
  async eachMessage({ message }) {
    if (waiting.push(message) < BATCH_SIZE) return;
    const messages = waiting.splice(0);
    const carriers = messages.map(({ headers }) => headers);
    await propagation.trace("add up orders", carriers, async () => {
      const total = messages.reduce((sum, { value }) => sum + Number(value), 0);
      const { headers } = propagation.combine(carriers, { set: { "order-count": String(messages.length) } });
      await producer.send({ topic: "totals", messages: [{ value: String(total), headers }] });
      console.log(
        `total ${total} with ${Object.entries(headers)
          .map((entry) => entry.join("="))
          .join(" ")}`,
      );
    });
  },
});

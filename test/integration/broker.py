"""Runs librdkafka's Kafka-protocol broker on loopback, and prints its address."""

import time

from confluent_kafka import Producer

producer = Producer({"test.mock.num.brokers": 1, "log_level": 0})
for topic in ("orders", "totals"):
    (broker,) = producer.list_topics(topic, timeout=10).brokers.values()
print(f"{broker.host}:{broker.port}", flush=True)
time.sleep(300)

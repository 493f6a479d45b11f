// Bun's S3 client, against an S3 server.

import assert from "node:assert/strict";
import { InstrumentKind, tracing } from "../../../index.mjs";
import { allOnly, isBun, notBun13, only } from "../../harness/conditions.mjs";
import { stable } from "../../harness/recorder.mjs";
import { HOST } from "../../harness/sockets.mjs";
import { ports } from "../clients.mjs";
import { inSpan, SECRET } from "../samples.mjs";

const options = () => ({
  endpoint: `http://${HOST}:${ports.s3}`,
  bucket: "shop",
  accessKeyId: SECRET,
  secretAccessKey: SECRET,
});

const attributesOf = (method, key) => ({
  "rpc.system": "aws-api",
  "rpc.service": "S3",
  "rpc.method": method,
  "aws.s3.bucket": "shop",
  ...(key && { "aws.s3.key": key }),
  "server.address": HOST,
  "server.port": ports.s3,
});

const WAYS = [
  ["PutObject", (client, key) => client.write(key, SECRET)],
  ["PutObject", (client, key) => client.file(key).write(SECRET)],
  ["PutObject", (client, key) => Bun.write(client.file(key), SECRET)],
  ["PutObject", (_, key) => Bun.S3Client.write(key, SECRET, options())],
  ["GetObject", async (client, key) => assert.equal(await client.file(key).text(), SECRET)],
  ["GetObject", (client, key) => client.file(key).slice(1, 3).bytes()],
  ["GetObject", (client, key) => Array.fromAsync(client.file(key).stream())],
  ["GetObject", (_, key) => Bun.s3.file(key, options()).arrayBuffer()],
  ["HeadObject", (client, key) => client.stat(key)],
  ["HeadObject", (client, key) => client.file(key).exists()],
  [
    "PutObject",
    (client, key) => {
      const writer = client.file(key).writer({ partSize: 5 * 2 ** 20 });
      writer.write(new Uint8Array(11 * 2 ** 20));
      return writer.end();
    },
  ],
  ["DeleteObject", (client, key) => client.delete(key)],
  ["ListObjectsV2", (client) => client.list({ prefix: SECRET })],
];

export default allOnly(isBun, {
  // Bun 1.3 cannot write to this server, with or without tracehook.
  "each call is one operation and one span, however many requests it takes": only(notBun13, async (t) => {
    const [collector, hooks, key] = [await t.trace(), t.record(InstrumentKind.S3), `orders/${process.pid}.json`];
    const client = new Bun.S3Client(options());
    client.file("never read").presign();
    await inSpan("app", async () => {
      for (const [, way] of WAYS) await way(client, key);
    });
    const expected = WAYS.map(([method]) => attributesOf(method, method === "ListObjectsV2" ? undefined : key));
    assert.deepEqual(
      (await hooks.settled(WAYS.length)).map(({ end }) => stable(end)),
      expected,
    );
    const spans = (await collector.finished(WAYS.length + 1)).toSorted((a, b) => b.kind - a.kind);
    const { spanId } = spans.pop();
    assert.deepEqual(
      spans.map(({ name, parentSpanId, attributes }) => [name, parentSpanId, attributes]),
      expected.map((attributes) => [`S3.${attributes["rpc.method"]}`, spanId, attributes]),
    );
    await tracing.shutdown();
    const { points } = collector.metrics["db.client.operation.duration"];
    assert.equal(
      points.reduce((sum, { count }) => sum + Number(count), 0),
      WAYS.length,
    );
    assert.doesNotMatch(JSON.stringify([collector.spans, points]), new RegExp(SECRET));
    assert.doesNotMatch(JSON.stringify(points), /orders/);
  }),

  async "a failure has S3's code, and a span outside any trace"(t) {
    const collector = await t.trace();
    await assert.rejects(new Bun.S3Client(options()).file("missing").text(), { code: "NoSuchKey" });
    const [{ attributes, status }] = await collector.finished(1);
    assert.deepEqual(
      [attributes, status.code],
      [{ ...attributesOf("GetObject", "missing"), "error.type": "NoSuchKey" }, 2],
    );
  },

  async "it can be disabled"(t) {
    const collector = await t.trace({ disabledInstrumentations: ["bun-s3"] });
    await inSpan("app", () => new Bun.S3Client(options()).exists("a"));
    await collector.finished(1);
  },
});

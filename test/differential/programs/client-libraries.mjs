// Real clients: axios, undici, ws and the AWS SDK.

import assert from "node:assert/strict";
import { isNode, only, since } from "../../harness/conditions.mjs";
import { closedPort, HOST, rawServer } from "../../harness/sockets.mjs";
import { next } from "../events.mjs";
import { CREDENTIALS, verify } from "../signature-v4.mjs";

const TRACEPARENT = `00-${"a".repeat(32)}-${"b".repeat(16)}-01`;

function byPath({ firstLine }) {
  if (firstLine.includes("/moved")) return "HTTP/1.1 307 Moved\r\nLocation: /json\r\nContent-Length: 0\r\n\r\n";
  const status = firstLine.includes("/missing") ? 404 : 200;
  return `HTTP/1.1 ${status} Status\r\nContent-Type: application/json\r\nContent-Length: 7\r\n\r\n{"a":1}`;
}

const usingAxios = (adapter) => async (t) => {
  const { url } = await t.serveRaw(byPath);
  const client = (await import("axios")).default.create({ adapter, baseURL: url, proxy: false });
  for (const path of ["/json", "/moved", "/missing", `http://${HOST}:${await closedPort()}`]) {
    await t.attempt("post", async () => {
      const { status, data, headers, config } = await client.post(path, { b: 2 }, { headers: { "X-Own": "1" } });
      return [status, data, headers, config.headers];
    });
  }
};

const usingUndici = (name) => async (t) => {
  const undici = await import(name);
  const { url } = await t.serveRaw(byPath);
  const pool = new undici.Pool(url, { connections: 1 });
  t.after(() => pool.destroy());
  const read = async ({ statusCode, headers, body }) => [statusCode, headers, await body.text()];
  for (const headers of [{ "X-Own": "1" }, ["X-Own", "1", "TraceParent", TRACEPARENT]]) {
    const options = { path: "/json", method: "POST", body: "body", headers };
    t.see("queued", await Promise.all([1, 2, 3].map(() => pool.request(options).then(read))));
    t.see("options", options);
  }
  t.see("fetch", await (await undici.fetch(`${url}/moved`, { dispatcher: pool })).json());
  await t.attempt("invalid", () => pool.request({ path: "/", method: "GET", headers: { "bad name": "1" } }));
};

/** Puts an object into a mock that checks each signature, and answers the first attempt with a 503. */
const usingS3 = (ownHeaders) => async (t) => {
  const { S3Client, PutObjectCommand } = await import("@aws-sdk/client-s3");
  const verdicts = [];
  const { url } = await t.keep(
    rawServer((request) => {
      verdicts.push(verify(request));
      // The id, the time and so the signature are new with each run.
      const varying = /(amz-sdk-invocation-id: |x-amz-date: |Credential=|Signature=)[^,\r]+/gi;
      t.asked("attempt", request.text.replace(varying, "$1VARIES"));
      const status = !verdicts.at(-1).holds ? 403 : verdicts.length === 1 ? 503 : 200;
      return `HTTP/1.1 ${status} Status\r\nETag: "tag"\r\nContent-Length: 0\r\n\r\n`;
    }),
  );
  const absent = `${t.folder()}/absent`;
  Object.assign(process.env, { AWS_CONFIG_FILE: absent, AWS_SHARED_CREDENTIALS_FILE: absent });
  const client = new S3Client({
    endpoint: url,
    region: "us-east-1",
    credentials: { ...CREDENTIALS },
    forcePathStyle: true,
    defaultsMode: "standard",
    maxAttempts: 2,
  });
  t.after(() => client.destroy());
  const addHeaders = (proceed) => (args) => {
    Object.assign(args.request.headers, ownHeaders);
    return proceed(args);
  };
  client.middlewareStack.add(addHeaders, { step: "build" });
  const { ETag, $metadata } = await client.send(new PutObjectCommand({ Bucket: "bucket", Key: "key", Body: "body" }));
  t.see("result", [ETag, $metadata.attempts, verdicts]);
  assert.deepEqual(
    verdicts.map(({ holds }) => holds),
    [true, true],
  );
  return verdicts;
};

export default {
  "axios over node:http": usingAxios("http"),
  "axios over fetch": usingAxios("fetch"),
  "undici 6": only(isNode, usingUndici("undici")),
  "undici 8": only(since("node", "22.19"), usingUndici("undici8")),

  async "ws connects, echoes and closes"(t) {
    const { WebSocket, WebSocketServer } = await import("ws");
    const { server, port } = await t.serveNode();
    const sockets = new WebSocketServer({ server }).on("connection", (socket, request) => {
      const lines = request.rawHeaders.map((part, i) => (i % 2 === 0 ? `${part}: ` : `${part}\r\n`));
      t.asked("handshake", `GET ${request.url} HTTP/1.1\r\n${lines.join("")}\r\n`);
      socket.on("message", (message) => socket.send(`echo ${message}`));
    });
    t.after(() => sockets.close());
    const client = new WebSocket(`ws://${HOST}:${port}/chat`, ["first"], { headers: { "X-Own": "1" } });
    await next(client, "open");
    client.send("hi");
    t.see("message", [String(await next(client, "message")), client.protocol]);
    client.close(4000);
    t.see("closed", await next(client, "close"));
  },

  "the S3 client's signature holds on both attempts": usingS3({}),
  async "the S3 client's signature holds when it covers a traceparent"(t) {
    const [{ signed }] = await usingS3({ traceparent: TRACEPARENT })(t);
    assert.match(signed, /traceparent/);
  },
};

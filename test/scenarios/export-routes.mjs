// The way to the collector: TLS, proxies, redirects and gRPC.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import net from "node:net";
import { tmpdir } from "node:os";
import { tracing } from "../../index.mjs";
import { answer, startCollector } from "../harness/collector.mjs";
import { isNode, notBun13, only } from "../harness/conditions.mjs";
import { counts, exportSpans, fixture, setVariables } from "../harness/exporting.mjs";
import { startGrpcCollector } from "../harness/grpc-collector.mjs";
import { certificate, HOST } from "../harness/sockets.mjs";

// These count requests, and the runtime's metrics would add some.
process.env.OTEL_NODE_DISABLED_INSTRUMENTATIONS = "runtime-node";

const MUTUAL = { ...certificate, ca: certificate.cert, requestCert: true, rejectUnauthorized: true };
const IDENTITY = { certificate: fixture("cert"), clientCertificate: fixture("cert"), clientKey: fixture("key") };

/** Sends one span, and returns the last error, if it was not exported. */
async function attempt(t, options) {
  tracing.start({ protocol: "http/json", timeout: 3000, ...options });
  t.after(tracing.shutdown);
  await exportSpans(1);
  return tracing.stats().exported === 1 ? "exported" : tracing.stats().lastError;
}

/** A collector with what `openssl req -x509` makes by default, which is an authority's certificate. */
async function selfSigned(t, ...more) {
  const folder = mkdtempSync(`${tmpdir()}/certificate-`);
  t.after(() => rmSync(folder, { recursive: true }));
  const [key, cert] = [`${folder}/key.pem`, `${folder}/cert.pem`];
  const request = "req -x509 -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256 -subj /CN=localhost".split(" ");
  execFileSync("openssl", [...request, "-keyout", key, "-out", cert, ...more], { stdio: "ignore" });
  const serve = async () =>
    (await t.keep(startCollector(undefined, { secure: { key: readFileSync(key), cert: readFileSync(cert) } }))).port;
  const expire = () =>
    execFileSync("openssl", ["x509", "-in", cert, "-signkey", key, "-days", "-1", "-out", cert], { stdio: "ignore" });
  return { cert, serve, expire };
}

/** A proxy that sends everything to one port, and keeps what it was asked. */
function serveProxy(t, port) {
  return t.serveRaw((request, client) => {
    const target = net.connect(port, HOST).on("error", () => {});
    target.pipe(client);
    client.on("close", () => target.destroy());
    if (!request.firstLine.startsWith("CONNECT")) return target.write(request.text, "latin1") && null;
    client.removeAllListeners("data").on("data", (text) => target.write(text, "latin1"));
    return "HTTP/1.1 200 OK\r\n\r\n";
  });
}

export default {
  async "TLS needs the authority that the settings name"(t) {
    const trusted = await t.trace({ certificate: fixture("cert") }, undefined, { secure: certificate });
    await exportSpans(1);
    assert.equal(trusted.spans.length, 1);
    await t.trace({}, undefined, { secure: certificate });
    await exportSpans(1);
    assert.match(tracing.stats().lastError, /certificate/);
    assert.deepEqual(counts(), [0, 1, 0]);
  },

  "a client certificate is presented": only(isNode, async (t) => {
    const { spans } = await t.trace(IDENTITY, undefined, { secure: MUTUAL });
    await exportSpans(1);
    assert.equal(spans.length, 1);
  }),

  async "a certificate of openssl req -x509 is trusted where it is named, for its own names and dates"(t) {
    const [plain, listed] = [
      await selfSigned(t),
      await selfSigned(t, "-addext", `subjectAltName=DNS:a.test,IP:${HOST}`),
    ];
    const [plainPort, listedPort] = [await plain.serve(), await listed.serve()];
    const to = (host, port, { cert }) => attempt(t, { endpoint: `https://${host}:${port}`, certificate: cert });
    assert.deepEqual(
      [await to("localhost", plainPort, plain), await to(HOST, listedPort, listed)],
      ["exported", "exported"],
    );
    assert.match(await to(HOST, plainPort, plain), /not valid for name/);
    assert.match(await to("localhost", listedPort, listed), /not valid for name/);
    assert.match(await to("localhost", plainPort, listed), /invalid peer certificate/);
    plain.expire();
    assert.match(await to("localhost", await plain.serve(), plain), /expired/i);
  },

  async "the system's authorities are trusted where Node would trust them"(t) {
    const { cert, serve } = await selfSigned(t);
    const endpoint = `https://localhost:${await serve()}`;
    setVariables(t, { SSL_CERT_FILE: cert });
    assert.match(await attempt(t, { endpoint }), /invalid peer certificate/);
    setVariables(t, { NODE_USE_SYSTEM_CA: "1" });
    assert.equal(await attempt(t, { endpoint }), "exported");
  },

  async "a proxy gets plain HTTP as it is and TLS in a tunnel, and loopback goes direct"(t) {
    const plain = await t.keep(startCollector());
    const named = await selfSigned(t, "-addext", "subjectAltName=DNS:collector.invalid");
    const [forHttp, forHttps] = [await serveProxy(t, plain.port), await serveProxy(t, await named.serve())];
    const withUser = ({ url }) => url.replace("//", "//ann:p%40x@");
    setVariables(t, { HTTP_PROXY: withUser(forHttp), HTTPS_PROXY: withUser(forHttps) });
    for (const endpoint of ["http://collector.invalid", "https://collector.invalid", `http://localhost:${plain.port}`])
      assert.equal(await attempt(t, { endpoint, certificate: named.cert }), "exported");
    const asked = [...forHttp.requests, ...forHttps.requests].map(({ firstLine, values }) => [
      firstLine,
      ...values("proxy-authorization"),
    ]);
    assert.deepEqual(asked, [
      ["POST http://collector.invalid/v1/traces HTTP/1.1", `Basic ${btoa("ann:p@x")}`],
      ["CONNECT collector.invalid:443 HTTP/1.1", `Basic ${btoa("ann:p@x")}`],
    ]);
  },

  async "a 308 is followed, with the headers and the credentials only to the same origin"(t) {
    const other = await t.keep(startCollector());
    const moves = { "/v1/traces": [307, "/moved"], "/moved": [308, `${other.url}/there`], "/round": [308, "/round"] };
    const first = await t.serveRaw(({ firstLine }) => {
      const [status, location] = moves[firstLine.split(" ")[1]];
      return answer(status, { lines: [`Location: ${location}`] });
    });
    assert.equal(
      await attempt(t, { endpoint: first.url.replace("//", "//ann:p%40x@"), headers: { "x-key": "1" } }),
      "exported",
    );
    const sent = [...first.requests, ...other.requests].map(({ values }) => [
      ...values("authorization"),
      ...values("x-key"),
    ]);
    assert.deepEqual(
      [sent, other.spans.length],
      [[[`Basic ${btoa("ann:p@x")}`, "1"], [`Basic ${btoa("ann:p@x")}`, "1"], []], 1],
    );
    assert.match(await attempt(t, { traces: { endpoint: `${first.url}/round` } }), /redirects without end/);
  },

  "gRPC carries gzip and headers, is retried when it should be, and counts a partial success": only(
    notBun13,
    async (t) => {
      const replies = [
        { "grpc-status": 14 },
        undefined,
        { message: Buffer.from("0a06080212026e6f", "hex") },
        { "grpc-status": 3, "grpc-message": "n%C3%B6" },
      ];
      const { port, calls } = await t.keep(startGrpcCollector(() => replies.shift()));
      const options = {
        protocol: "grpc",
        endpoint: `${HOST}:${port}`,
        insecure: true,
        compression: "gzip",
        headers: { "x-key": "1" },
      };
      assert.equal(await attempt(t, { ...options, disabledInstrumentations: ["http2", "runtime-node"] }), "exported");
      const { headers, message } = calls[1];
      assert.deepEqual(
        [headers[":path"], headers["grpc-encoding"], headers["x-key"], message.includes("span")],
        ["/opentelemetry.proto.collector.trace.v1.TraceService/Export", "gzip", "1", true],
      );
      await exportSpans(5);
      assert.deepEqual(counts(), [4, 2, 0]);
      await exportSpans(1);
      assert.deepEqual([counts(), calls.length], [[4, 3, 0], 4]);
      assert.match(tracing.stats().lastError, /INVALID_ARGUMENT: nö/);
    },
  ),

  "gRPC has TLS with a client certificate, and passes a proxy in a tunnel": only(isNode, async (t) => {
    const [secure, plain] = [await t.keep(startGrpcCollector(undefined, MUTUAL)), await t.keep(startGrpcCollector())];
    const options = { protocol: "grpc", disabledInstrumentations: ["http2", "runtime-node"] };
    assert.equal(await attempt(t, { ...options, ...IDENTITY, endpoint: `${HOST}:${secure.port}` }), "exported");
    const proxy = await serveProxy(t, plain.port);
    setVariables(t, { HTTP_PROXY: proxy.url });
    assert.equal(await attempt(t, { ...options, endpoint: "http://collector.invalid:4317" }), "exported");
    assert.equal(proxy.requests[0].firstLine, "CONNECT collector.invalid:4317 HTTP/1.1");
  }),
};

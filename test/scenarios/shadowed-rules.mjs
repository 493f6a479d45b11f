// Seeded property tests of what TypeScript reads from the network. Where it shadows a rule of Rust's, the two must agree.
// They run on the source, which Bun imports directly.

import assert from "node:assert/strict";
import { startCollector } from "../harness/collector.mjs";
import { allOnly, isBun } from "../harness/conditions.mjs";
import { generator } from "../harness/seeded.mjs";

const source = (path) => import(`../../js/${path}.ts`);

const cases = (count, make) => Array.from({ length: count }, make);

export default allOnly(isBun, {
  async "hooks and spans read the same address, port and redacted URL"(t) {
    const [{ HttpOperation }, { telemetry }, { tracing }] = await Promise.all(
      ["lifecycle/http", "entry/telemetry", "features/tracing/api"].map(source),
    );
    const { text, pick, damage } = generator(1);
    const hosts = ["a.test", "a.test:65535", "[::1]:80", "[2001:db8::1]", "127.0.0.1:8", "a:65536"];
    const pieces = [
      "sig=",
      "Signature=",
      "X-Amz-Credential=",
      "xsig=",
      "&",
      "?",
      "#",
      "=",
      "://",
      "@",
      "/",
      ":",
      " ",
      "a",
      "é",
    ];
    class Made extends HttpOperation {
      requestHeader() {}
      responseHeader() {}
    }
    const collector = await t.keep(startCollector());
    tracing.start({ endpoint: collector.url, protocol: "http/json", redactedQueryKeys: [] });
    t.after(tracing.shutdown);
    const starts = [];
    for (const type of [1, 2])
      telemetry.attach({ type, name: "n", version: "1", onOperationStart: (_, given) => starts.push(given) });
    for (let n = 0; n < 3000; n++) {
      const operation = new Made(1 + (n % 2), "GET");
      operation.locate(
        pick(["http", "https"]),
        damage(pick(hosts), [":", "0", "[", "]", " ", "_", "+"]),
        `/?${text(pieces, 9)}`,
      );
      operation.start();
      operation.end();
    }
    await tracing.flush();
    const spans = collector.spans.toSorted((a, b) => Number(BigInt(a.startTimeUnixNano) - BigInt(b.startTimeUnixNano)));
    assert.equal(spans.length, 3000);
    for (const [n, { attributes }] of spans.entries()) {
      const keys = ["server.address", "server.port", ...(n % 2 ? ["url.full"] : ["url.path", "url.query"])];
      assert.deepEqual(
        keys.map((key) => starts[n][key]),
        keys.map((key) => attributes[key]),
      );
    }
    assert.ok(starts.filter((start) => start["url.full"]?.includes("REDACTED")).length > 100);
  },

  async "the fast check of an injected value gives what Rust gives"() {
    const [{ checkedValue }, { native }] = await Promise.all(["vocabulary/safe-text", "runtime/addon"].map(source));
    const { text } = generator(2);
    const pieces = ["a", "~", "!", ",", " ", "\t", "\n", "\x7f", "é", "€", "\ud800", "v".repeat(4095)];
    const values = cases(3000, () => text(pieces, 4));
    for (const value of values)
      assert.equal(checkedValue("test", "baggage", value), native.checkInjected("test", "baggage", value));
    assert.ok(values.filter((value) => checkedValue("test", "a", value) === value).length > 300);
  },

  async "a traceparent is valid exactly when its grammar says so"() {
    const { checkTraceparent, readTraceparent, writeTraceparent } = await source("vocabulary/traceparent");
    const isTraceparent = (header) => readTraceparent(header) >= 0;
    const grammar =
      /^(?:00(?=.{53}$)|(?!00|ff)[\da-f]{2})-(?!0{32})[\da-f]{32}-(?!0{16})[\da-f]{16}-[\da-f]{2}(?:$|-[^,]*$)/;
    const { pick, damage } = generator(3);
    const seed = () =>
      `${pick(["00", "f0", "fe"])}-${"1".padEnd(32, "0")}-${"a".padStart(16, "0")}-01${pick(["", "", "-x"])}`;
    const headers = cases(20_000, () => damage(seed(), ["0", "f", "F", "g", "-", ",", "\u0161", "\u0130"]));
    for (const header of headers) assert.equal(isTraceparent(header), grammar.test(header), header);
    assert.ok(headers.filter(isTraceparent).length > 1000);
    assert.deepEqual(headers.map(checkTraceparent), headers.map(readTraceparent));
    for (const header of headers.filter(isTraceparent)) {
      const flags = readTraceparent(header);
      assert.equal(flags, Number.parseInt(header.slice(53, 55), 16));
      assert.equal(writeTraceparent(flags & 3), `00${header.slice(2, 53)}0${flags & 3}`);
    }
  },

  async "a URL that is read without the parser is what the parser gives"() {
    const { readHref, toUrl } = await source("adapters/bun/href");
    const { pick, damage } = generator(5);
    const origins = ["http://a.test", "https://a.test:8443", "http://A.test:80", "http://u:p@a.test", "http://[::1]"];
    const pieces = [..."/.?#%@:'\"\\ \t^|`{}<>[]é~;=&", "..", "%2e", "%2E"];
    const urls = cases(20_000, () => pick(origins) + damage("/users/a.json?limit=10", pieces));
    for (const url of urls.filter((each) => URL.canParse(each))) {
      const href = readHref(url);
      const expected = new URL(url).href.replace(/#.*/s, "");
      assert.equal(
        href.target.startsWith("/") ? `${href.scheme}://${href.authority}${href.target}` : href.target,
        expected,
      );
      assert.equal(toUrl(href).href, expected);
    }
    assert.equal(readHref("ftp://a.test/"), undefined);
  },

  async "whatever B3 arrives, only well-formed ids leave"() {
    const { Propagators } = await source("features/tracing/propagators");
    const propagators = new Propagators(["tracecontext", "b3"]);
    const { damage } = generator(4);
    const pieces = ["0", "f", "-", "\r\n", "d", "é"];
    const [trace, span] = ["1".padEnd(32, "0"), "1".padEnd(16, "0")];
    const found = cases(5000, (_, n) => {
      const headers =
        n % 2
          ? { b3: damage(`${trace}-${span}-1`, pieces) }
          : { "x-b3-traceid": damage(trace, pieces), "x-b3-spanid": span };
      return propagators.extractParent({ requestHeader: (name) => headers[name] });
    }).filter(Boolean);
    for (const parent of found) {
      assert.match(
        propagators.injectSpan(undefined, parent)[1],
        /^00-(?!0{32})[\da-f]{32}-(?!0{16})[\da-f]{16}-0[01]$/,
      );
    }
    assert.ok(found.length > 300 && found.length < 4000);
  },

  async "host patterns match what they say, and no lookalike"() {
    const { native } = await source("runtime/addon");
    const hosts = new RegExp(native.compileHosts("test", ["*.a.test", "b.test:81"]), "i");
    const { text, pick } = generator(5);
    for (let n = 0; n < 3000; n++) {
      const [host, port] = [text(["a", "b", "x", ".", "a.test", "b.test", ".a.test"], 3), pick([81, 810, 80])];
      const bare = host.replace(/\.$/, "");
      const expected = (bare.endsWith(".a.test") && bare !== ".a.test") || (bare === "b.test" && port === 81);
      assert.equal(hosts.test(`${host} ${port}`), expected, host);
    }
  },
});

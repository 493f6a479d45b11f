// No secret of a query, and no match of the user's patterns, is exported. Hooks get what the request had.

import assert from "node:assert/strict";
import http from "node:http";
import net from "node:net";
import { trace } from "@opentelemetry/api";
import { InstrumentKind, tracing } from "../../index.mjs";
import { clients } from "../harness/clients.mjs";
import { forEachApi, servers } from "../harness/servers.mjs";
import { exchange } from "../harness/sockets.mjs";

const query = (value) =>
  `access_token=${value}&page=2&API-Key=${value}&user%5Bpassword%5D=${value}&code=${value}&zipcode=7`;

export default {
  async "a message that quotes a query's values or a body is kept out of the status too, with or without its cause"(t) {
    const { finished } = await t.trace();
    const unparsed = await Promise.resolve('{"a": hunter2}')
      .then(JSON.parse)
      .catch((error) => error);
    const errors = [unparsed, new Error("No invoice: Failed query: select $1\nparams: hunter2")];
    for (const error of errors) {
      const span = trace.getTracer("app").startSpan("work");
      span.recordException(error);
      span.setStatus({ code: 2, message: error.message }).end();
    }
    const spans = await finished(2);
    assert.deepEqual(
      spans.map(({ status }) => status.message),
      ["The text is not valid JSON", "No invoice: Failed query"],
    );
    assert.doesNotMatch(JSON.stringify(spans), /hunter2/);
  },

  async "a handler's failure to parse a body tells hooks nothing of that body, with no tracer"(t) {
    const hooks = t.record(InstrumentKind.HTTP);
    const server = http.createServer(() => JSON.parse('{"a": hunter2}'));
    const request = Object.assign(new http.IncomingMessage(new net.Socket()), { method: "POST", url: "/" });
    assert.throws(() => server.emit("request", request, new http.ServerResponse(request)), /hunter2/);
    const seen = await hooks.one();
    assert.equal(seen.error["error.message"], "The text is not valid JSON");
    assert.doesNotMatch(JSON.stringify(seen), /hunter2/);
  },

  ...forEachApi(servers, {
    async "a served query loses its secrets, and so does a captured header"(t, { serve }) {
      const { finished } = await t.trace({ captureHeaders: { request: ["referer"] } });
      const hooks = t.record(InstrumentKind.HTTP);
      await exchange((await serve(t)).port, `/?${query("SECRET")}`, {
        lines: ["Referer: http://a.test/#id_token=SECRET"],
      });
      const [{ attributes }] = await finished(1);
      assert.equal(attributes["url.query"], query("REDACTED"));
      assert.deepEqual(attributes["http.request.header.referer"], ["http://a.test/#id_token=REDACTED"]);
      assert.equal((await hooks.one()).start["url.query"], query("SECRET"));
    },

    async "a list of keys replaces all but those of signed URLs"(t, { serve }) {
      const { finished } = await t.trace({ redactedQueryKeys: ["Ticket"] });
      await exchange((await serve(t)).port, "/?ticket=1&code=2&SIG=3");
      assert.equal((await finished(1))[0].attributes["url.query"], "ticket=REDACTED&code=2&SIG=REDACTED");
    },

    async "a pattern reaches the path, the name and the metric"(t, { serve }) {
      const { finished, metrics } = await t.trace({ redactPatterns: ["sk_\\w{2,9}"] });
      await exchange((await serve(t, () => tracing.setRoute("/sk_live"))).port, "/sk_live");
      const [{ name, attributes }] = await finished(1);
      const [point] = metrics["http.server.request.duration"].points;
      assert.deepEqual(
        [name, attributes["url.path"], point.attributes["http.route"]],
        ["GET /REDACTED", "/REDACTED", "/REDACTED"],
      );
    },
  }),

  ...forEachApi(clients, {
    async "a called query loses its secrets, and goes out whole"(t, { call }) {
      const { finished } = await t.trace();
      const { url, requests } = await t.serveRaw();
      await call(`${url}/?${query("SECRET")}`);
      assert.equal((await finished(1))[0].attributes["url.full"], `${url}/?${query("REDACTED")}`);
      assert.equal(requests[0].firstLine, `GET /?${query("SECRET")} HTTP/1.1`);
    },
  }),

  async "no part of a manual span keeps a secret, even where a limit would cut it in two"(t) {
    const options = {
      redactPatterns: ["(?i)card \\d{16}"],
      attributeValueLengthLimit: 60,
      resourceAttributes: { a: "card 4111111111111111" },
    };
    const { finished, requests } = await t.trace(options);
    for (const text of ["see http://a.test/?token=4111 now", `${"x".repeat(50)}CARD 4111111111111111`]) {
      const attributes = { text, list: [text], map: { inner: [text] } };
      const span = trace.getTracer("app").startSpan(text, { attributes });
      span
        .addEvent(text, attributes)
        .addLink({ context: span.spanContext(), attributes })
        .recordException(new Error(text));
      span.setStatus({ code: 2, message: text }).end();
    }
    assert.equal((await finished(2))[0].status.message, "see http://a.test/?token=REDACTED now");
    assert.doesNotMatch(requests.map(({ bytes }) => bytes).join(), /[= ]4111/);
  },

  async "a pattern that would hold a backtracking engine for ever is no trouble"(t) {
    const { finished } = await t.trace({ redactPatterns: ["^(a+)+$"] });
    const attributes = { miss: `${"a".repeat(50_000)}!`, hit: "aaa" };
    trace.getTracer("app").startSpan("work", { attributes }).end();
    assert.deepEqual((await finished(1))[0].attributes, { ...attributes, hit: "REDACTED" });
  },

  "a bad pattern is a TypeError that names it"() {
    const refusals = [
      [["ok", "(unclosed"], 'redactPatterns: "(unclosed" is not a valid pattern: unclosed group'],
      [[/literal/], "redactPatterns: item 1 must be a string that is not empty"],
    ];
    for (const [redactPatterns, message] of refusals) {
      assert.throws(() => tracing.start({ redactPatterns }), {
        name: "TypeError",
        message: `tracing.start: ${message}`,
      });
    }
  },
};

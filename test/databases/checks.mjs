// The scenarios that every client must pass, through each of its ways of calling.

import assert from "node:assert/strict";
import { trace } from "@opentelemetry/api";
import { forwarding, InstrumentKind, tracing } from "../../index.mjs";
import { stable } from "../harness/recorder.mjs";
import { closedPort, connect, HOST, parseMessage, requestText, until } from "../harness/sockets.mjs";
import { connected, ports } from "./clients.mjs";
import { expectNoSecretWhenLogged } from "./logged.mjs";
import { relay } from "./relay.mjs";
import { failing, inSpan, SECRET, succeeding } from "./samples.mjs";

const CLIENT = 3;

export const kindOf = ({ system }) => (system === "redis" ? InstrumentKind.Redis : InstrumentKind.SQL);

/** The spans so far whose query has this word. */
export async function spansWith(collector, word) {
  await tracing.flush();
  return collector.spans.filter(({ attributes }) => new RegExp(`\\b${word}\\b`).test(attributes["db.query.text"]));
}

function expectedAttributes(client, name) {
  const { system, namespace } = client;
  const server = system === "sqlite" ? {} : { "server.address": HOST, "server.port": ports[system] };
  const common = { "db.system.name": system, "db.namespace": namespace, ...server };
  if (system === "redis") return { ...common, "db.operation.name": "SET", "db.query.text": `SET ${name} ?` };
  const placeholder = system === "postgresql" ? "$1" : "?";
  return { ...common, "db.query.summary": "SELECT", "db.query.text": `SELECT ? AS ${name}, ? + ${placeholder} AS n` };
}

const nothing = () => {};
const operationsWith = ({ operations }, word) =>
  operations.filter(({ start }) => new RegExp(`\\b${word}\\b`).test(start["db.query.text"]));
const numbered = ({ ways }) => Object.entries(ways).map(([label, way], i) => [label, way, `w${i}`]);
/** Bun numbers its placeholders with a space behind them. */
const tidy = (attributes) => ({ ...attributes, "db.query.text": attributes["db.query.text"].replace(/ +/g, " ") });

/** Sends `count` requests at once, each of which makes one call. `observe` is asked in each callback whose request it is in. */
async function overlap(t, client, count, headerOf, observe) {
  const [db, ways, strays] = [await connected(t, client), Object.entries(client.ways), []];
  let [arrived, begin] = [0, undefined];
  const begun = new Promise((resolve) => {
    begin = resolve;
  });
  const { port } = await t.serveNode(async (request, response) => {
    const n = Number(request.url.slice(1));
    const [label, way] = ways[n % ways.length];
    const seen = () => void (observe() === n || strays.push(`${label}: ${n} saw ${observe()}`));
    if (++arrived === count) begin();
    await begun;
    await way(db, succeeding(client, `r${n}`), seen).catch((error) => strays.push(`${label}: ${error.stack}`));
    seen();
    response.end();
  });
  const callers = [];
  for (let n = 1; n <= count; n++) {
    callers.push(connect(port, requestText(`/${n}`, { lines: [headerOf(n)] })));
    // More would overflow the server's backlog.
    if (n % 100 === 0) await until(() => arrived === n);
  }
  await until(() => callers.every(({ received }) => parseMessage(received())), "every response", 15_000);
  assert.deepEqual(strays.slice(0, 5), []);
}

export const checksOf = (client) => ({
  async "a call is one operation and one span, with the conventions' attributes and no value"(t) {
    const [collector, hooks, db] = [await t.trace(), t.record(kindOf(client)), await connected(t, client)];
    for (const [label, way, name] of numbered(client)) {
      const result = await inSpan(name, () => way(db, succeeding(client, name), nothing));
      assert.equal(client.system === "redis" ? result : Number(result[0].n), client.system === "redis" ? "OK" : 42);
      await until(() => operationsWith(hooks, name)[0]?.end, `the end of ${label}`);
      const [spans, expected] = [await spansWith(collector, name), expectedAttributes(client, name)];
      const parent = collector.spans.find((span) => span.name === name);
      const facts = ({ name, kind, parentSpanId, attributes }) => [name, kind, parentSpanId, tidy(attributes)];
      const title = expected["db.query.summary"] ?? expected["db.operation.name"];
      assert.deepEqual({ [label]: spans.map(facts) }, { [label]: [[title, CLIENT, parent.spanId, expected]] });
      const told = operationsWith(hooks, name).map(({ end }) => tidy(stable(end)));
      assert.deepEqual({ [label]: told }, { [label]: [expected] });
    }
    await tracing.shutdown();
    const calls = collector.spans.filter(({ kind }) => kind === CLIENT);
    assert.deepEqual(
      calls.filter((span) => !span.parentSpanId).map(({ name }) => name),
      [],
    );
    assert.doesNotMatch(JSON.stringify([collector.spans, collector.metrics, hooks.calls]), new RegExp(SECRET));
    const { points, unit } = collector.metrics["db.client.operation.duration"];
    assert.deepEqual([unit, points.reduce((sum, { count }) => sum + Number(count), 0)], ["s", hooks.operations.length]);
    for (const { attributes } of points) assert.equal(attributes["db.query.text"], undefined);
  },

  async "a failure has the server's code, and its message without the value"(t) {
    const [collector, hooks, db] = [await t.trace(), t.record(kindOf(client)), await connected(t, client)];
    for (const [label, way, name] of numbered(client)) {
      // Bun checks these arguments itself.
      if (label === "a method") continue;
      const [call, code, message] = failing(client, name);
      const error = await inSpan(name, (span) =>
        way(db, call, nothing)
          .then(
            (result) => (result instanceof Error ? result : assert.fail(`${label} did not fail`)),
            (thrown) => thrown,
          )
          .then((thrown) => void span.recordException(thrown) ?? thrown),
      );
      assert.match((error.replies?.[0] ?? error).message, new RegExp(SECRET), label);
      const spans = await spansWith(collector, name);
      assert.equal(spans.length, 1, label);
      const [{ status, attributes, events }] = spans;
      const [{ error: told }] = operationsWith(hooks, name);
      for (const each of [attributes, told]) {
        assert.match(each["db.response.status_code"] ?? label, code instanceof RegExp ? code : new RegExp(`^${code}$`));
        assert.equal(each["error.type"], each["db.response.status_code"]);
      }
      assert.equal(status.code, 2);
      for (const text of [status.message, events[0].attributes["exception.message"], told["error.message"]])
        assert.match(text, message);
    }
    await tracing.shutdown();
    assert.doesNotMatch(JSON.stringify([collector.spans, collector.metrics, hooks.calls]), new RegExp(SECRET));
    assert.ok(collector.metrics["db.client.operation.duration"].points.some((point) => point.attributes["error.type"]));
  },

  async "a failure that pino or winston logs is exported without the value"(t) {
    const [collector, db] = [await t.trace({ captureLogs: ["pino", "winston"] }), await connected(t, client)];
    const failure = Object.values(client.ways).at(client.name === "bun-redis" ? -1 : 0)(
      db,
      failing(client, "logged")[0],
      nothing,
    );
    await expectNoSecretWhenLogged(collector, await failure.catch((error) => error));
  },

  async "outside a trace it is counted, and has a span only if it is SQL over a network"(t) {
    const [collector, db] = [await t.trace(), await connected(t, client)];
    await Object.values(client.ways)[0](db, succeeding(client, "alone"), nothing);
    const spans = await spansWith(collector, "alone");
    assert.equal(spans.length, ["redis", "sqlite"].includes(client.system) ? 0 : 1);
    await tracing.shutdown();
    assert.deepEqual(
      collector.metrics["db.client.operation.duration"].points.map(({ count }) => Number(count)),
      [1],
    );
  },

  async "it can be disabled by its name, and its callbacks still keep their context"(t) {
    const collector = await t.trace({ disabledInstrumentations: [client.name] });
    const db = await connected(t, client, { size: 1 });
    const call = ([label, way, name]) =>
      inSpan(name, async (span) => {
        const others = [];
        await way(db, succeeding(client, name), () => void (trace.getActiveSpan() === span || others.push(label)));
        return others;
      });
    assert.deepEqual((await Promise.all(numbered(client).map(call))).flat(), []);
    const spans = await collector.finished(numbered(client).length);
    assert.deepEqual(
      spans.filter(({ kind }) => kind === CLIENT),
      [],
    );
  },

  async "with 1,000 overlapping requests on a pool of two, each call and callback is in its own request's trace"(t) {
    const collector = await t.trace({ maxQueueSize: 20_000 });
    const started = [];
    const onOperationStart = (_, { "db.query.text": text }) =>
      /\br\d/.test(text) &&
      started.push(Number(/\br(\d+)/.exec(text)[1]) - Number(trace.getActiveSpan()?.spanContext().traceId));
    t.attach({ type: kindOf(client), name: "context", version: "1.0.0", onOperationStart });
    const traceparent = (n) => `traceparent: 00-${String(n).padStart(32, "0")}-${"1".repeat(16)}-01`;
    await overlap(t, client, 1000, traceparent, () => Number(trace.getActiveSpan()?.spanContext().traceId));
    const spans = await spansWith(collector, "r\\d+");
    const servers = new Map(collector.spans.filter(({ kind }) => kind === 2).map((span) => [span.spanId, span]));
    assert.deepEqual(
      spans.map(({ parentSpanId }) => `r${servers.get(parentSpanId)?.attributes["url.path"].slice(1)}`),
      spans.map(({ attributes }) => /\br\d+\b/.exec(attributes["db.query.text"])[0]),
    );
    assert.equal(spans.length, 1000);
    assert.deepEqual(started, Array(1000).fill(0));
  },

  async "with tracing off, each callback has its own request's forwarded headers"(t) {
    forwarding.configure({ requestHeaders: ["x-tenant"] });
    t.after(() => forwarding.configure({}));
    await overlap(
      t,
      client,
      100,
      (n) => `x-tenant: ${n}`,
      () => Number(forwarding.get("x-tenant")),
    );
  },

  ...(client.system !== "sqlite" && {
    async "a call fails once if the server goes away"(t) {
      const [collector, hooks] = [await t.trace(), t.record(kindOf(client))];
      for (const [label, way, name] of numbered(client)) {
        // The first is dropped as it prepares, which is no call. The second waits for ever for its ROLLBACK.
        if (label === "a prepared statement" || `${client.label} ${label}` === "postgres-previous a transaction")
          continue;
        const between = await t.keep(relay(ports[client.system], { cutsAt: name }));
        const db = await connected(t, client, { port: between.port, size: 1 });
        // Some never tell the application, and some throw again as they clean up.
        inSpan(name, () => way(db, succeeding(client, name), nothing)).catch(nothing);
        await until(() => operationsWith(hooks, name)[0]?.error, `the failure of ${label}`);
        const spans = await spansWith(collector, name);
        assert.deepEqual({ [label]: spans.map(({ status }) => status.code) }, { [label]: [2] });
        assert.equal(spans[0].attributes["db.response.status_code"], undefined, label);
      }
    },
  }),

  ...(client.system !== "sqlite" &&
    client.name !== "redis" && {
      async "a call fails, with its address, if nothing listens there"(t) {
        const [collector, port] = [await t.trace(), await closedPort()];
        const db = await connected(t, client, { port });
        await assert.rejects(
          inSpan("app", () => Object.values(client.ways)[0](db, succeeding(client, "lost"), nothing)),
        );
        const spans = await spansWith(collector, "lost");
        const facts = ({ status, attributes }) => [
          status.code,
          attributes["server.port"],
          attributes["db.response.status_code"],
        ];
        assert.deepEqual(spans.map(facts), [[2, port, undefined]]);
      },
    }),
});

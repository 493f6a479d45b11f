// The Redis clients: the shared cases, and each one's batches, cancellation, subscriptions and objects.

import { gate } from "../../differential/events.mjs";
import { shape } from "../../differential/portrait.mjs";
import { casesOf, relayed, soon } from "../cases.mjs";
import { forEach, networkClients } from "../clients.mjs";

/** The runs of all modes share a server, so each has a channel of its own, which no relay notes. */
const CHANNEL = `news${process.pid}`;

const OWN = {
  async ioredis(t, { plain }) {
    t.see("shapes", [shape(plain), shape(plain.get("none")), plain.sendCommand, plain.pipeline().exec]);
    await t.attempt("pipeline", () => plain.pipeline().set("text", "a").incr("text").getBuffer("text").exec());
    await t.attempt("empty", () => plain.pipeline().exec());
    await t.attempt("transaction", () => plain.multi().set("text", "a").incr("text").exec());
    await t.attempt("refused", () => plain.multi().call("nonsense").exec());
    await t.attempt("inline", () => plain.pipeline().get("none").multi().get("none").exec().exec());
    await t.attempt("scan", () => plain.scanStream({ match: "nothing*", count: 1e6 }).toArray());
    const blocked = soon(() => plain.blpop("empty", 5));
    await new Promise((resolve) => setTimeout(resolve, 30));
    plain.disconnect();
    t.see("blocked", await blocked);
    await t.attempt("closed", () => plain.get("none"));
  },
  async redis(t, { plain }) {
    t.see("shapes", [shape(plain), shape(plain.get("none")), plain.sendCommand]);
    await t.attempt("pipeline", () => plain.multi().set("text", "a").incr("text").execAsPipeline());
    await t.attempt("transaction", () => plain.multi().set("text", "a").incr("text").exec());
    await t.attempt("wrong", () => plain.set("text", undefined));
    await t.attempt("aborted", () => plain.withAbortSignal(AbortSignal.abort()).get("none"));
    const blocked = soon(() => plain.blPop("empty", 5));
    await new Promise((resolve) => setTimeout(resolve, 30));
    plain.destroy();
    t.see("blocked", await blocked);
    await t.attempt("closed", () => plain.get("none"));
  },
  async "bun-redis"(t, db) {
    const { RedisClient } = Bun;
    class Own extends RedisClient {}
    t.see("class", [RedisClient, db.constructor === RedisClient, new Own() instanceof Own, db.get, db.send]);
    t.see("methods", Object.keys(RedisClient.prototype));
    await t.attempt("without new", () => RedisClient());
    await t.attempt("a wrong URL", () => new RedisClient("ftp://a"));
    await t.attempt("no key", () => db.get());
    await t.attempt("no client", () => db.get.call({}, "a"));
    await t.attempt("wrong type", () => db.set("text", "a").then(() => db.incr("text")));
    const blocked = soon(() => db.send("BLPOP", ["empty", "5"]));
    await new Promise((resolve) => setTimeout(resolve, 30));
    db.close();
    t.see("blocked", await blocked);
  },
};

async function subscribing(t, client) {
  const [{ db: first }, { db: second }] = await Promise.all(
    [1, 2].map(() => t.keep(client.open({ port: JSON.parse(process.env.DATABASE_PORTS).redis, size: 1 }))),
  );
  const [listener, sender, heard] = [first.plain ?? first, second.plain ?? second, gate()];
  if (client.name === "ioredis") await listener.on("message", (_, text) => heard.open(text)).subscribe(CHANNEL);
  else await listener.subscribe(CHANNEL, heard.open);
  t.see("message", [await sender.publish(CHANNEL, "hello"), await heard]);
  await t.attempt("unsubscribed", () =>
    listener.unsubscribe(CHANNEL, ...(client.name === "ioredis" ? [] : [heard.open])),
  );
}

export default forEach(
  networkClients.filter(({ system }) => system === "redis"),
  (client) => ({
    ...casesOf(client),
    "batches, cancellation and objects": async (t) => OWN[client.name](t, await relayed(t, client)),
    "a subscription": (t) => subscribing(t, client),
  }),
);

// The differential cases that every client has, through each of its ways of calling.
// biome-ignore-all lint/suspicious/noControlCharactersInRegex: these protocols are binary

import { outcome } from "../differential/portrait.mjs";
import { sleep } from "../harness/sockets.mjs";
import { connected, ports } from "./clients.mjs";
import { relay } from "./relay.mjs";
import { failing, inSpan, succeeding } from "./samples.mjs";

/** What differs between any two connections: the names and numbers of prepared statements, and keys for cancelling. */
const NOISE = {
  postgresql: [/(?<=P\0\0..|B\0\0..\0|[CD]\0\0..S)[a-z\d]{8,}\0/gs, /(?<=\x04\xd2\x16\x2e).{8}/gs],
  mysql: [/(?<=\0\0\0[\x17\x19]).{4}/gs, /_pid.\d+/gs],
  redis: [],
};

/** Opens a client behind a relay. What it sent is noted when the case is over. */
export async function relayed(t, client, options) {
  if (client.system === "sqlite") return connected(t, client);
  const between = await t.keep(relay(ports[client.system], options));
  const db = await connected(t, client, { port: between.port, size: 1 });
  // The length of a message varies with a statement's name.
  const quiet = (text) =>
    NOISE[client.system].reduce((rest, noise) => rest.replace(noise, "~"), text).replace(/\0\0..(?=\0?S?~)/gs, "");
  t.after(() => t.note({ label: "sent", sent: between.sent.map(quiet) }));
  return db;
}

/** The outcome of `action`, or that there was none in time. */
export const soon = (action) => Promise.race([outcome(action), sleep(700).then(() => "pending")]);

export const casesOf = (client) => ({
  async "results, errors, callbacks and bytes"(t) {
    const db = await relayed(t, client);
    for (const [label, way] of Object.entries(client.ways)) {
      for (const call of [succeeding(client, "same"), failing(client, "same")[0]]) {
        let callbacks = 0;
        t.see(label, [await outcome(() => inSpan("app", () => way(db, call, () => void callbacks++))), callbacks]);
      }
    }
  },

  async "a failure that nobody handles"(t) {
    const db = await relayed(t, client);
    const way = Object.values(client.ways).at(client.name === "bun-redis" ? -1 : 0);
    const unhandled = new Promise((resolve) => process.once("unhandledRejection", resolve));
    way(db, failing(client, "unhandled")[0], () => {}).then();
    t.see("unhandled", await soon(() => unhandled));
  },

  ...(client.system !== "sqlite" && {
    async "a server that goes away"(t) {
      const outcomes = Object.entries(client.ways).map(async ([label, way]) => {
        // It waits for ever for its ROLLBACK, and so would the instrument.
        if (`${client.label} ${label}` === "postgres-previous a transaction") return [];
        const between = await t.keep(relay(ports[client.system], { cutsAt: "gone" }));
        const db = await connected(t, client, { port: between.port, size: 1 });
        return [label, await soon(() => way(db, succeeding(client, "gone"), () => {}))];
      });
      for (const each of await Promise.all(outcomes)) t.see("outcome", each);
    },
  }),
});

// Whatever a caller passes, it gets a result or an ordinary error, and requests go on. The harness fails a scenario on any
// uncaught exception or unhandled rejection.

import assert from "node:assert/strict";
import { forwarding, InstrumentKind, propagation, telemetry, tracing, trailers } from "../../index.mjs";
import { injecting } from "../harness/recorder.mjs";
import { forEachApi, servers } from "../harness/servers.mjs";
import { exchange } from "../harness/sockets.mjs";

function hostileValues() {
  const cyclic = {};
  cyclic.self = cyclic;
  const revoked = Proxy.revocable(() => {}, {});
  revoked.revoke();
  const trap = () => {
    throw new Error("trap");
  };
  const traps = ["get", "has", "ownKeys", "getPrototypeOf", "getOwnPropertyDescriptor"].map((name) => [name, trap]);
  const getter = Object.defineProperty({}, "a", { enumerable: true, get: trap });
  // biome-ignore lint/suspicious/noThenProperty: a thenable is the point
  const thenable = Object.defineProperty({}, "then", { get: trap });
  const primitives = [undefined, null, Number.NaN, 1n, Symbol("s"), "\ud800", "x".repeat(1e6)];
  return [
    ...primitives,
    cyclic,
    revoked.proxy,
    new Proxy({}, Object.fromEntries(traps)),
    getter,
    thenable,
    Object.freeze([getter]),
    Object.create(null),
  ];
}

export default {
  "a refused argument has one code, whichever side refuses it"() {
    const refused = [
      () => telemetry.attach({}),
      () => tracing.start(7),
      () => tracing.start({ sampler: "sometimes" }),
      () => forwarding.wrap({}, 7),
      () => propagation.combine(7),
      () => trailers.filter(7),
    ];
    for (const call of refused) assert.throws(call, { name: "TypeError", code: "ERR_TRACEHOOK_INVALID" });
  },

  "what promises never to throw does not"(t) {
    t.attach({
      type: InstrumentKind.SQL,
      name: "a\ud800",
      version: "1",
      ...injecting({ a: "1" }),
      onOperationStart: () => started++,
      onOperationEnd: () => ended++,
    });
    const { nativeHooks } = telemetry;
    let [started, ended] = [0, 0];
    for (const value of hostileValues()) {
      const id = nativeHooks.nextOperationId();
      for (const name of ["notifyStart", "notifyProgress", "notifyInject", "notifyEnd", "notifyError"]) {
        for (const args of [
          [value, value],
          [3, id, value],
          [3, id, { a: value, "url.full": value, "http.request.header.accept": value }],
        ]) {
          nativeHooks[name](...args);
        }
      }
      assert.deepEqual(
        [telemetry.isEnabledFor(value), nativeHooks.getInjectHeaders(value), forwarding.get(value)],
        [false, null, undefined],
      );
      forwarding.set(value, value);
      forwarding.set("a", value);
      tracing.setRoute(value);
    }
    assert.deepEqual([started, ended], [hostileValues().length, hostileValues().length]);
  },

  async "what validates refuses with an Error, and changes nothing"(t) {
    const { finished } = await t.trace();
    const valid = { type: 1, name: "n", version: "1", onOperationEnd() {} };
    for (const value of hostileValues().slice(2)) {
      const attempts = [
        () => telemetry.attach(value),
        () => telemetry.attach({ ...valid, injectHeaders: { request: [value, "A"] } }),
        () => telemetry.detach(value),
        () => tracing.start({ sampler: value }),
        () => forwarding.configure({ requestHeaders: [value, "host"] }),
        () => propagation.combine([], { mode: value }),
      ];
      for (const attempt of attempts)
        assert.throws(attempt, (error) => error instanceof Error && error.message.length < 1000);
    }
    assert.deepEqual(telemetry.listInstruments(), []);
    propagation.trace("still tracing", [], () => {});
    await finished(1);
  },

  ...forEachApi(servers, {
    async "hooks may return or throw anything"(t, { serve }) {
      const { port } = await serve(t);
      const seen = t.record(InstrumentKind.HTTP, injecting({ "x-good": "1" }));
      const hooks = [
        "onOperationStart",
        "onOperationProgress",
        "onOperationEnd",
        "onOperationInject",
        "withOperationContext",
      ];
      const values = hostileValues();
      for (const value of values) {
        const throwing = () => {
          throw value;
        };
        const ids = [() => value, throwing, () => Promise.reject(value), () => ({ a: value })].map((hook) => {
          const fields = Object.fromEntries([...hooks, "transformAttributes"].map((name) => [name, hook]));
          return t.attach({
            type: InstrumentKind.HTTP,
            name: "hostile",
            version: "1",
            injectHeaders: { response: ["a"] },
            ...fields,
          });
        });
        const { body, values: header } = await exchange(port, "/");
        assert.deepEqual([body, header("x-good")], ["ok", ["1"]]);
        for (const id of ids) telemetry.detach(id);
      }
      await seen.settled(values.length);
    },

    async "hooks may restart the tracer and change the rules in the middle of a request"(t, { serve }) {
      const collector = await t.trace();
      const meddle = () => {
        tracing.start({ endpoint: collector.url, protocol: "http/json" });
        forwarding.configure({});
        void tracing.flush();
      };
      t.attach({
        type: InstrumentKind.HTTP,
        name: "meddler",
        version: "1",
        onOperationStart: meddle,
        onOperationProgress: meddle,
      });
      assert.equal((await exchange((await serve(t)).port, "/")).body, "ok");
      await collector.finished(1);
    },
  }),
};

// An instrument that keeps every hook call, and checks the guarantees that hold for all operations.

import assert from "node:assert/strict";
import { until } from "./sockets.mjs";

export function recorder(type, overrides = {}) {
  const operations = [];
  const calls = [];
  const keep = (phase) => (id, attributes) => {
    calls.push({ phase, id, attributes });
    if (phase === "start") operations.push({ id });
    const operation = operations.findLast((each) => each.id === id);
    if (operation) operation[phase] = attributes;
  };
  const isOver = (operation) => operation.end ?? operation.error;
  return {
    operations,
    calls,
    instrument: {
      type,
      name: "recorder",
      version: "1.0.0",
      onOperationStart: keep("start"),
      onOperationProgress: keep("progress"),
      onOperationEnd: keep("end"),
      onOperationError: keep("error"),
      ...overrides,
    },

    /** Waits for exactly `count` operations, all over. */
    async settled(count) {
      await until(() => operations.length >= count && operations.every(isOver), `${count} finished operations`);
      assert.equal(operations.length, count);
      return operations;
    },

    async one() {
      return (await this.settled(1))[0];
    },

    async verify() {
      await until(() => operations.every(isOver), "every started operation to end");
      for (const id of new Set(calls.map((call) => call.id))) {
        const own = calls.filter((call) => call.id === id);
        assert.match(own.map((call) => call.phase).join(" "), /^start( progress)* (end|error)$/);
        for (const { attributes } of own) {
          assert.equal(attributes["operation.id"], id);
          assert.equal(attributes["operation.timestamp"], own[0].attributes["operation.timestamp"]);
          for (const [key, value] of Object.entries(attributes)) assert.ok(value !== undefined && value !== null, key);
        }
      }
    },
  };
}

/** The attributes that do not vary from run to run. */
export function stable(attributes) {
  return Object.fromEntries(Object.entries(attributes).filter(([key]) => !key.startsWith("operation.")));
}

/** The fields of an instrument that injects fixed values in both directions. */
export function injecting(values) {
  const names = Object.keys(values);
  return { injectHeaders: { request: names, response: names }, onOperationInject: () => values };
}

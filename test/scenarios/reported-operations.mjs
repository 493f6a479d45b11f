// Operations that libraries report through `telemetry.nativeHooks`.

import assert from "node:assert/strict";
import { InstrumentKind, telemetry } from "../../index.mjs";
import { injecting, stable } from "../harness/recorder.mjs";

const { SQL, Redis } = InstrumentKind;
const { nextOperationId, notifyStart, notifyProgress, notifyEnd, notifyError, notifyInject } = telemetry.nativeHooks;
const instrument = (fields) => ({ type: SQL, name: "n", version: "1", ...fields });

function report(kind, attributes) {
  const id = nextOperationId();
  notifyStart(kind, id, attributes);
  notifyEnd(kind, id);
}

function injectedValue(t, name, value) {
  const id = t.attach(instrument(injecting({ [name]: value })));
  const headers = notifyInject(SQL, nextOperationId());
  telemetry.detach(id);
  return headers?.[name];
}

export default {
  async "every kind runs the whole lifecycle, apart from the others"(t) {
    const recordings = [0, 1, 2, 3, 4, 5].map((kind) => t.record(kind));
    for (let kind = 0; kind < 6; kind++) {
      const id = nextOperationId();
      notifyStart(kind, id, { kind, gone: undefined, none: null, "operation.id": -1 });
      notifyProgress(kind, id, { rows: 1 });
      notifyEnd(kind, id, { rows: 2 });
    }
    for (const [kind, recording] of recordings.entries()) {
      const { start, progress, end } = await recording.one();
      assert.deepEqual([start, progress, end].map(stable), [{ kind }, { rows: 1 }, { rows: 2 }]);
      assert.ok(end["operation.duration"] >= 0);
      assert.ok(Math.abs(start["operation.timestamp"] / 1e6 - Date.now()) < 5000);
    }
  },

  async "only the first ending counts, and none comes without a start"(t) {
    const seen = t.record(SQL);
    const id = nextOperationId();
    notifyEnd(SQL, id);
    notifyStart(SQL, id);
    notifyStart(SQL, id);
    notifyEnd(Redis, id);
    notifyError(SQL, id, { "error.type": "Deadlock" });
    notifyEnd(SQL, id);
    notifyProgress(SQL, id);
    assert.equal((await seen.one()).error["error.type"], "Deadlock");
  },

  "bad arguments are ignored"(t) {
    const seen = t.record(SQL);
    for (const notify of [notifyStart, notifyProgress, notifyEnd, notifyError, notifyInject]) {
      assert.equal(notify(99, 1), undefined);
      assert.equal(notify(SQL, "1"), undefined);
    }
    assert.equal(seen.calls.length, 0);
  },

  async "reported attributes get the capture lists, redaction and limits"(t) {
    const seen = t.record(SQL, { captureAttributes: { requestHeaders: ["x-count", "x-long"] } });
    report(SQL, {
      "url.full": "https://me:pw@host/a?sig=secret&b=1",
      "http.request.header.authorization": "secret",
      "http.request.header.accept": "not asked for",
      "http.request.header.X-Count": 7,
      "http.request.header.x-long": "v".repeat(9000),
      "error.message": "m".repeat(5000),
      "error.stack_trace": "s".repeat(20_000),
      get unreadable() {
        throw new Error("getter");
      },
    });
    assert.deepEqual(stable((await seen.one()).start), {
      "url.full": "https://REDACTED:REDACTED@host/a?sig=REDACTED&b=1",
      "http.request.header.x-count": "7",
      "http.request.header.x-long": "v".repeat(8192),
      "error.message": "m".repeat(4096),
      "error.stack_trace": "s".repeat(16_384),
    });
  },

  "hooks of a class get the instrument as this"(t) {
    class Counter {
      type = SQL;
      name = "counter";
      version = "1";
      #count = 0;
      onOperationStart() {
        this.#count++;
      }
      get count() {
        return this.#count;
      }
    }
    const counter = new Counter();
    t.attach(counter);
    report(SQL);
    assert.equal(counter.count, 1);
  },

  async "what one instrument writes or transforms, another does not see"(t) {
    t.attach(
      instrument({ onOperationStart: (_, attributes) => Object.assign(attributes, { a: "written" }).list.push(2) }),
    );
    const transformed = t.record(SQL, { transformAttributes: (attributes) => ({ ...attributes, b: "added" }) });
    const failing = t.record(SQL, { transformAttributes: () => assert.fail("transform") });
    const plain = t.record(SQL);
    report(SQL, { a: 1, list: [1] });
    assert.deepEqual(stable((await transformed.one()).start), { a: 1, list: [1], b: "added" });
    for (const seen of [failing, plain]) assert.deepEqual(stable((await seen.one()).start), { a: 1, list: [1] });
  },

  async "a hook may attach and detach"(t) {
    let late;
    const first = t.attach(
      instrument({
        onOperationStart() {
          telemetry.detach(first);
          telemetry.detach(second.id);
          late = t.record(SQL);
        },
      }),
    );
    const second = t.record(SQL);
    report(SQL);
    await second.one();
    assert.equal(late.calls.length, 0);
  },

  "a hook that reports from itself is stopped"(t) {
    let depth = 0;
    t.attach(instrument({ onOperationStart: () => report(SQL, { depth: depth++ }) }));
    report(SQL);
    assert.equal(depth, 16);
  },

  async "a rejected promise from a hook is not an unhandled rejection"(t) {
    const reject = () => Promise.reject(new Error("later"));
    t.attach(instrument({ onOperationStart: reject, transformAttributes: reject }));
    t.attach(instrument({ injectHeaders: { request: ["a"] }, onOperationInject: reject }));
    report(SQL);
    assert.equal(notifyInject(SQL, 1), undefined);
  },

  "inject merges declared keys, and the last attached wins"(t) {
    assert.equal(notifyInject(SQL, 1), undefined);
    t.attach(instrument(injecting({ a: "first", b: "first" })));
    t.attach(
      instrument({ ...injecting({ a: "" }), onOperationInject: (id, data) => ({ a: `${id}${data}`, b: "no" }) }),
    );
    t.attach(instrument({ ...injecting({ a: "" }), onOperationInject: () => assert.fail("hook") }));
    t.attach(instrument(injecting({ b: "bad\r\n" })));
    assert.deepEqual(notifyInject(SQL, 7, "x"), { a: "7x", b: "first" });
  },

  "bad values are dropped and long ones cut"(t) {
    for (const value of [1, null, {}, ["a"], "", "  ", "a\r\nb: c", "a\n", "\0", "€", "\ud800"]) {
      assert.equal(injectedValue(t, "a", value), undefined);
    }
    assert.equal(injectedValue(t, "a", "v".repeat(9000)), "v".repeat(8192));
    const member = `k=${"v".repeat(2998)}`;
    for (const name of ["baggage", "tracestate"]) {
      assert.equal(injectedValue(t, name, [member, member, member].join(",")), `${member},${member}`);
    }
  },

  "operations that never end are failed, oldest first"(t) {
    const failed = [];
    t.attach(instrument({ type: Redis, onOperationError: (id) => failed.push(id) }));
    const ids = Array.from({ length: 100_001 }, nextOperationId);
    for (const id of ids) notifyStart(Redis, id);
    assert.deepEqual(failed, ids.slice(0, 10_000));
    for (const id of ids) notifyEnd(Redis, id);
  },
};

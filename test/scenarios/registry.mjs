// Attaching and detaching instruments, and what is refused.

import assert from "node:assert/strict";
import { createRequire } from "node:module";
import { InstrumentKind, telemetry } from "../../index.mjs";
import { isBun, only } from "../harness/conditions.mjs";

const { HTTP, Fetch, SQL } = InstrumentKind;
const valid = (overrides) => ({ type: HTTP, name: "n", version: "1", onOperationEnd() {}, ...overrides });
const names = (count) => Array.from({ length: count }, (_, n) => `x-${n}`);
const injected = (kind) => telemetry.nativeHooks.getInjectHeaders(kind);

function assertRefused(instrument, message) {
  const before = [telemetry.listInstruments(), injected(HTTP)];
  assert.throws(
    () => telemetry.attach(instrument),
    (error) => error instanceof TypeError && error.message.includes(message),
    message,
  );
  assert.deepEqual([telemetry.listInstruments(), injected(HTTP)], before);
}

export default {
  "the kinds have their published numbers"() {
    const numbers = ["Custom", "HTTP", "Fetch", "SQL", "Redis", "S3"].map((name) => InstrumentKind[name]);
    assert.deepEqual(numbers, [0, 1, 2, 3, 4, 5]);
  },

  "import and require give one instance"() {
    assert.equal(createRequire(import.meta.url)("../../index.js").telemetry, telemetry);
  },

  "Bun.telemetry is the same registry": only(isBun, () => assert.equal(Bun.telemetry, telemetry)),

  "attach lists and enables, and detach undoes it"(t) {
    for (let type = 0; type < 6; type++) {
      assert.equal(telemetry.isEnabledFor(type), false);
      const id = t.attach(valid({ type }));
      assert.deepEqual(telemetry.listInstruments(), [{ id, type, name: "n", version: "1" }]);
      const enabled = [0, 1, 2, 3, 4, 5].filter((kind) => telemetry.isEnabledFor(kind));
      assert.deepEqual(enabled, [type]);
      telemetry.detach(id);
      assert.equal(telemetry.isEnabledFor(type), false);
    }
  },

  "ids are positive and never reused"(t) {
    const first = t.attach(valid());
    telemetry.detach(first);
    assert.ok(first > 0 && t.attach(valid()) > first);
  },

  "an invalid kind is not enabled and injects nothing"(t) {
    t.attach(valid({ injectHeaders: { response: ["a"] } }));
    for (const kind of [-1, 6, 1.5, "1", Number.NaN, null, undefined, {}, Symbol(), "length", 2 ** 32 + 1]) {
      assert.equal(telemetry.isEnabledFor(kind), false);
      assert.equal(injected(kind), null);
    }
  },

  "detach refuses what is not an attached id"(t) {
    const id = t.attach(valid());
    for (const bad of [String(id), undefined, null, 1n]) assert.throws(() => telemetry.detach(bad), TypeError);
    for (const bad of [0, -1, id + 0.5, id + 2 ** 32, Number.NaN])
      assert.throws(() => telemetry.detach(bad), RangeError);
    telemetry.detach(id);
    assert.throws(() => telemetry.detach(id), RangeError);
  },

  "a bad instrument is refused, naming the field"() {
    for (const value of [undefined, null, 1, "x", [], () => {}]) assertRefused(value, "instrument: must be an object");
    for (const type of [undefined, "1", 6, -1, 1.5]) assertRefused(valid({ type }), "type: ");
    for (const field of ["name", "version"]) {
      for (const value of [undefined, "", " ", 1]) assertRefused(valid({ [field]: value }), `${field}: `);
    }
    assertRefused(valid({ onOperationEnd: undefined, transformAttributes: (a) => a }), "at least one hook");
    const hooks = ["Start", "Progress", "End", "Error", "Inject"].map((phase) => `onOperation${phase}`);
    for (const hook of [...hooks, "withOperationContext", "transformAttributes"]) {
      assertRefused(valid({ [hook]: "no" }), `${hook}: must be a function`);
      assertRefused(valid({ [hook]: async () => {} }), `${hook}: must not be async`);
      assertRefused(valid({ [hook]: async function bound() {}.bind(null) }), `${hook}: must not be async`);
    }
    assertRefused(valid({ injectHeaders: ["a"] }), "injectHeaders: must be an object");
    assertRefused(valid({ injectHeaders: { request: "a" } }), "injectHeaders.request: must be an array");
    assertRefused(valid({ captureAttributes: { responseHeaders: {} } }), "captureAttributes.responseHeaders: must be");
    const throwing = Object.defineProperty(valid(), "name", { get: () => assert.fail("getter") });
    assertRefused(throwing, "name: reading it threw");
  },

  "credential and framing headers cannot be injected"() {
    const credentials = ["authorization", "cookie", "set-cookie", "www-authenticate", "proxy-authorization"];
    const framing = ["content-length", "transfer-encoding", "host", "connection", "upgrade", "te", "trailer"];
    for (const name of [...credentials, "proxy-authenticate", ...framing]) {
      assertRefused(valid({ injectHeaders: { response: ["ok", name] } }), `"${name}" is a blocked header`);
      assertRefused(valid({ injectHeaders: { request: [name.toUpperCase()] } }), `"${name}" is a blocked header`);
    }
    for (const name of ["X-Upper", "a b", "", 7])
      assertRefused(valid({ injectHeaders: { request: [name] } }), "request");
  },

  "credential headers cannot be captured, even in part"() {
    for (const list of ["requestHeaders", "responseHeaders", "responseTrailers"]) {
      for (const name of ["Authorization", "x-api-key-v2", "my-session-id", "set-cookie", "x-csrf-token"]) {
        assertRefused(valid({ captureAttributes: { [list]: [name] } }), `"${name.toLowerCase()}" is a blocked header`);
      }
    }
  },

  "lists have limits"(t) {
    assertRefused(valid({ captureAttributes: { requestHeaders: names(51) } }), "the limit is 50");
    assertRefused(valid({ captureAttributes: { requestHeaders: new Array(2 ** 32 - 1) } }), "the limit is 50");
    assertRefused(valid({ injectHeaders: { response: names(21) } }), "the limit is 20");
    const full = { injectHeaders: { response: names(20) }, captureAttributes: { requestHeaders: names(50) } };
    for (let n = 0; n < 5; n++) t.attach(valid(full));
    assertRefused(valid({ injectHeaders: { request: ["one-more"] } }), "the limit is 100");
    t.attach(valid({ ...full, type: SQL }));
  },

  "the inject config follows attach and detach, repeats included"(t) {
    t.attach(valid());
    assert.equal(injected(HTTP), null);
    const declared = ["traceparent", "x-custom"];
    const first = t.attach(valid({ injectHeaders: { response: declared } }));
    declared.push("too-late");
    t.attach(valid({ injectHeaders: { response: ["traceparent"], request: ["a"] } }));
    assert.deepEqual(injected(HTTP), { request: ["a"], response: ["traceparent", "x-custom", "traceparent"] });
    assert.equal(injected(Fetch), null);
    telemetry.detach(first);
    assert.deepEqual(injected(HTTP), { request: ["a"], response: ["traceparent"] });
  },

  "a getter may attach while its instrument is being read"(t) {
    let inner;
    const outer = t.attach(
      Object.defineProperty(valid(), "version", {
        get() {
          inner = t.attach(valid());
          return "2";
        },
      }),
    );
    assert.deepEqual(
      telemetry.listInstruments().map(({ id }) => id),
      [inner, outer],
    );
  },
};

// Plants a secret in every kind of literal and comment of each dialect, and looks for it in all that tracehook gives out.

import assert from "node:assert/strict";
import { tracing } from "../../index.mjs";
import { generator } from "../harness/seeded.mjs";
import { kindOf } from "./checks.mjs";
import { statement } from "./clients/calls.mjs";
import { connected } from "./clients.mjs";
import { inSpan } from "./samples.mjs";

/** It is a word, a hexadecimal string, and with its letters left out a number. */
const SECRET = "c0ffee7355608a";
const TRACES = /c0ffee|7355608|0110100110010110/i;
const NUMBERS = ["7355608", "-7355608", "1.7355608", ".7355608e3", "7355608E-2"];

const quoted =
  (open, close, ...escapes) =>
  (text) =>
    `${open}${text([" ", "x", "--", "/*", ";", ...escapes])}${close}`;
const common = [quoted("'", "'", "''", '"'), quoted("x'", "'"), () => `x'${SECRET}'`, ...NUMBERS.map((n) => () => n)];
const LITERALS = {
  postgresql: [
    ...common,
    quoted("'", "'", "\\"),
    quoted("E'", "'", "\\'", "\\\\", "''"),
    quoted("e'a'\n'", "'", "\\'"),
    quoted("U&'", "'", "\\0041"),
    quoted("N'", "'"),
    quoted("$$", "$$", "'", "$a$ "),
    quoted("$tag$", "$tag$", "'", "$$ "),
    quoted("ARRAY['", "']"),
    quoted("date '", "'"),
    quoted("CAST('", "' AS int)", '"'),
    () => "B'0110100110010110'",
  ],
  mysql: [
    ...common,
    quoted("'", "'", "\\'", "\\\\"),
    quoted('"', '"', '\\"', '""', "'"),
    quoted("N'", "'"),
    quoted("_utf8mb4'", "'"),
    quoted("b'", "'", "\\'"),
    () => `0x${SECRET}`,
    () => "0b0110100110010110",
  ],
  sqlite: [...common, quoted("'", "'", "\\"), () => `0X${SECRET}`, () => "7355608_000", quoted('1 = "', '"', '""')],
};
const line = (mark) => (text) => `${mark}${text([" ", "'", '"', "*/"])}\n`;
const block = (text) => `/* ${text([" ", "'", '"', "--", "\n"])} */`;
const COMMENTS = {
  postgresql: [line("--"), block, (text) => `/* ${block(text)} ${SECRET} */`],
  mysql: [line("-- "), line("#"), block, () => `/*!50000 + '${SECRET}' */`],
  sqlite: [line("--"), block],
};
/** `%` is a literal and `~` a comment. The later ones fail, and servers then quote what is near the fault. */
const SHAPES = [
  "SELECT % ~",
  "~ SELECT 1 WHERE % IN (%, ~ %)",
  "SELECT coalesce(%,%)~AS a",
  "SELECT * FROM missing WHERE a = % ~",
  "SELECT FROM ~ WHERE % %",
  "INSERT INTO ~ VALUES (%, %)",
  `SELECT % ~, '${SECRET}`,
  `SELECT % /* ${SECRET}`,
];

export const secretsOf = (client) => ({
  async "a secret in any literal or comment is in no span, metric, hook or error"(t) {
    const [collector, hooks, db] = [await t.trace(), t.record(kindOf(client)), await connected(t, client)];
    const { pick, text } = generator(13);
    const around = (pieces) => `${text(pieces, 3)}${SECRET}${text(pieces, 3)}`;
    const way = client.ways.unsafe ?? Object.values(client.ways)[0];
    const [count, repeated] = [400, []];
    for (let i = 0; i < count; i++) {
      const sql = pick(SHAPES).replace(/[%~]/g, (mark) =>
        pick((mark === "%" ? LITERALS : COMMENTS)[client.system])(around),
      );
      await inSpan("app", (span) =>
        way(db, statement([sql]), () => {}).catch((error) => {
          span.recordException(error);
          if (TRACES.test(error.message)) repeated.push(sql);
        }),
      );
    }
    await tracing.shutdown();
    assert.ok(repeated.length > 10, "The server repeats secrets in its messages");
    assert.equal(hooks.operations.length, count);
    const texts = collector.spans.filter(({ attributes }) => attributes["db.query.text"]);
    assert.ok(texts.length > count / 2);
    const told = ({ name, attributes, events, status }) => [name, attributes, events?.map(told), status];
    const points = collector.metrics["db.client.operation.duration"].points;
    const given = [...collector.spans, ...points, ...hooks.calls].map((each) =>
      JSON.stringify(told(each), (key, value) => (key.startsWith("operation.") ? undefined : value)),
    );
    assert.deepEqual(given.filter((each) => TRACES.test(each)).slice(0, 2), []);
  },
});

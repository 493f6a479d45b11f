// Spans and responses, reduced to what the tests of frameworks compare.

import { expect } from "bun:test";

/** Stacks name our wrappers, as any stack names what called it. */
export const withoutFrames = (text) => text.replace(/(<br> &nbsp; &nbsp;at |\n\s+at ).*?(?=<br>|<\/pre>|\n|$)/g, "");
/** Bun 1.3 may forget the message in a stack, with or without us. */
export const comparable = ({ text }) =>
  withoutFrames(text).replace(/^(Date|Content-Length: \d{3,}|<pre>Error).*/gim, "");

export function summarize({ name, attributes, events, status }) {
  const [route, type] = [attributes["http.route"], attributes["error.type"]];
  expect([name, status?.code === 2]).toEqual([
    [attributes["http.request.method"], route].join(" ").trim(),
    type !== undefined,
  ]);
  const messages = events.map(({ attributes }) => attributes["exception.message"]);
  for (const { attributes } of events.filter((_, n) => messages[n] === "none left"))
    expect(attributes["exception.stacktrace"]).toMatch(/\n +at .*(apps|\.next)\//);
  return describeCase({
    status: attributes["http.response.status_code"],
    route,
    message: messages.join(" and "),
    type,
  });
}

export const describeCase = ({ status, route = "no route", message, type }) =>
  [status, route, message, type].filter(Boolean).join(" | ");

export const byRequest = (cases, values) =>
  Object.fromEntries(values.map((value, n) => [Object.keys(cases)[n], value]));

export const inOrder = (spans) =>
  spans.toSorted((a, b) => Number(BigInt(a.startTimeUnixNano) - BigInt(b.startTimeUnixNano)));

/** The metric has the routes and the errors that the spans have. */
export function expectSameSeries(metrics, spans) {
  const series = ({ attributes }) => `${attributes["http.route"]} ${attributes["error.type"]}`;
  expect(new Set(metrics["http.server.request.duration"].points.map(series))).toEqual(new Set(spans.map(series)));
}

/** What hooks.cjs printed, in order of start. */
export function endsIn(stdout) {
  const ends = [...stdout.matchAll(/^@ (.*)/gm)].map((match) => JSON.parse(match[1]));
  return ends.sort((a, b) => a.id - b.id);
}
